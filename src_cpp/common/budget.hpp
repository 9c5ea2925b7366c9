// The clock and Ctrl-C, as long loops see them.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <limits>
#include <thread>
#include <utility>

namespace pmc {

// Shared by the threads of one call. Once it has expired it stays so.
class Budget {
 public:
  static constexpr double kUnlimited = std::numeric_limits<double>::infinity();

  // `interrupted` is asked now and then, on the thread that made the budget, whether to give up.
  explicit Budget(double seconds = kUnlimited, std::function<bool()> interrupted = {})
      : seconds_(seconds), interrupted_(std::move(interrupted)) {}

  // Reads the clock, some 30 ns: call it every few microseconds of work or less often.
  bool expired() {
    if (has_expired()) return true;
    const double spent = std::chrono::duration<double>(Clock::now() - start_).count();
    const double left = seconds_ - reserved_.load(std::memory_order_relaxed) - spent;
    if (left <= 0 || asked_to_stop(spent, left)) expired_.store(true, std::memory_order_relaxed);
    return has_expired();
  }

  // Whether `expired` has ever said yes.
  bool has_expired() const { return expired_.load(std::memory_order_relaxed); }

  // Stops early enough to hand `bytes` of memory back to the system. Negative when they have been.
  void reserve_for_freeing(double bytes) {
    double before = reserved_.load();
    while (!reserved_.compare_exchange_weak(before, before + bytes * kSecondsToFreeByte)) {
    }
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double kSecondsToFreeByte = 1e-10;
  // Seconds. Asking takes the GIL, which may mean a wait of 5 ms, so we do not ask this near the end either.
  static constexpr double kAskEvery = 0.05;

  bool asked_to_stop(double spent, double left) {
    if (!interrupted_ || std::this_thread::get_id() != owner_) return false;
    if (spent < asked_at_ + kAskEvery || left < kAskEvery) return false;
    asked_at_ = spent;
    return interrupted_();
  }

  const Clock::time_point start_ = Clock::now();
  const std::thread::id owner_ = std::this_thread::get_id();
  const double seconds_;
  const std::function<bool()> interrupted_;
  double asked_at_ = 0;
  std::atomic<double> reserved_{0};
  std::atomic<bool> expired_{false};
};

}  // namespace pmc
