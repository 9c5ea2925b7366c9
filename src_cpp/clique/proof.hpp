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
      : core_(core), options_(options), budget_(budget), best_(std::move(best)), outcomes_(core.size()) {}

  void run() {
    const int threads = std::min(options_.threads, core_.size());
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
  static constexpr int kLargestBatch = 16;  // roots taken at once while they fall without a search

  struct Outcome {
    int round = -1;
    std::int64_t steps = 0;
    std::vector<int> clique;
  };

  bool finished() const { return stopped_ || settled_ == core_.size(); }

  void stop() {
    stopped_ = true;
    ++round_;
    changed_.notify_all();
  }

  void work() {
    RootSolver solver(core_, options_.techniques);
    Pacer pacer(budget_);
    std::vector<Outcome> done;
    int batch = 1;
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
      const int first = next_, last = next_ = std::min(first + batch, core_.size());
      const int size = best_.size() + 1, round = round_;
      const std::int64_t steps_left = options_.step_budget - steps_;
      hold.unlock();
      std::int64_t spent = 0;
      done.clear();
      for (int at = first; at < last && round == round_; ++at) {
        Allowance allowance{pacer, steps_left - spent, round_, round};
        std::vector<int> clique = solver.solve(at, size, allowance);
        if (pacer.has_expired()) break;
        spent += allowance.steps;
        done.push_back({round, allowance.steps, std::move(clique)});
        if (!done.back().clique.empty() || spent > steps_left) break;  // the rest would be thrown away
      }
      batch = spent > 0 ? 1 : std::min(2 * batch, kLargestBatch);
      hold.lock();
      if (round == round_) {
        std::move(done.begin(), done.end(), outcomes_.begin() + first);
        settle();
      }
      if (pacer.has_expired() && !finished()) stop();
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
