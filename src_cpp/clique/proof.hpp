// Works through the roots on several threads, with the very outcome of one thread.
#pragma once

#include "clique/roots.hpp"

namespace pmc::PMC_PATH {

// Roots are settled strictly in order. No clique among the settled ones beats the best, so the next root can
// beat it by one vertex at most. Threads run ahead on the guess that the best stays; when it grows, their
// work is thrown away and a new round starts. So cliques and step counts do not depend on timing.
class Proof {
 public:
  Proof(const Core& core, std::vector<int> best, const SolveOptions& options, Budget& budget)
      : core_(core), options_(options), budget_(budget), best_(std::move(best)), outcomes_(batches()) {}

  void run() {
    const int threads = std::min(options_.threads, batches());
    parallel_for(threads, 1, threads, [this](std::size_t, std::size_t) {
      try {
        work();
      } catch (...) {
        const std::lock_guard<std::mutex> hold(lock_);
        stop();
        throw;
      }
    });
  }

  const std::vector<int>& best() const { return best_; }
  int settled() const { return settled_; }
  std::int64_t steps() const { return steps_; }

 private:
  struct Outcome {
    int round = -1;
    std::int64_t steps = 0;
    std::vector<int> clique;
  };

  int batches() const { return core_.size(); }
  bool finished() const { return stopped_ || settled_ == core_.size(); }

  void stop() {
    stopped_ = true;
    ++round_;
    changed_.notify_all();
  }

  void work() {
    RootSolver solver(core_, options_.techniques);
    Pacer pacer(budget_);
    std::unique_lock<std::mutex> hold(lock_);
    while (!finished()) {
      if (next_ == core_.size()) {
        changed_.wait_for(hold, std::chrono::milliseconds(10));
        hold.unlock();
        const bool expired = budget_.expired();  // the calling thread must go on listening for Ctrl-C
        hold.lock();
        if (expired && !finished()) stop();
        continue;
      }
      const int at = next_++, size = best_.size() + 1;
      Allowance allowance{pacer, options_.step_budget - steps_, round_, round_};
      hold.unlock();
      std::vector<int> clique = solver.solve(at, size, allowance);
      hold.lock();
      if (pacer.has_expired() && !finished()) stop();
      if (allowance.round != round_) continue;
      outcomes_[at] = {allowance.round, allowance.steps, std::move(clique)};
      settle();
    }
  }

  void settle() {
    while (!finished() && outcomes_[settled_].round == round_) {
      Outcome& outcome = outcomes_[settled_];
      if (outcome.steps > options_.step_budget - steps_) {
        steps_ = options_.step_budget;
        return stop();
      }
      steps_ += outcome.steps;
      ++settled_;
      if (!outcome.clique.empty()) {
        STAT(4);
        best_ = std::move(outcome.clique);
        next_ = settled_;
        ++round_;
        changed_.notify_all();
      }
    }
    if (finished()) changed_.notify_all();
  }

  const Core& core_;
  const SolveOptions& options_;
  Budget& budget_;
  std::mutex lock_;  // guards all below
  std::condition_variable changed_;
  std::vector<int> best_;
  std::vector<Outcome> outcomes_;
  std::atomic<int> round_{0};
  int next_ = 0, settled_ = 0;
  std::int64_t steps_ = 0;
  bool stopped_ = false;
};

}  // namespace pmc::PMC_PATH
