// Short-lived threads. There is no pool, so calls share no state and a forked process needs no care.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace pmc {

// Calls work(begin, end) for every chunk of [0, count), on up to `threads` threads, the caller's among them.
// The chunks do not depend on the thread count. An exception ends the loop and reaches the caller.
template <class Work>
void parallel_for(std::size_t count, std::size_t chunk, int threads, const Work& work) {
  std::atomic<std::size_t> next{0};
  std::exception_ptr failure;
  std::mutex failure_lock;
  const auto run = [&] {
    try {
      for (std::size_t begin; (begin = next.fetch_add(chunk)) < count;) {
        work(begin, std::min(begin + chunk, count));
      }
    } catch (...) {
      next = count;
      const std::lock_guard<std::mutex> hold(failure_lock);
      if (!failure) failure = std::current_exception();
    }
  };
  const std::size_t wanted = std::min<std::size_t>(std::max(threads, 1), (count + chunk - 1) / chunk);
  std::vector<std::thread> others;
  others.reserve(wanted);
  try {
    while (others.size() + 1 < wanted) others.emplace_back(run);
  } catch (const std::system_error&) {  // the system grants no more threads: go on with those we have
  }
  run();
  for (std::thread& other : others) other.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace pmc
