#pragma once

#include <cstddef>
#include <exception>
#include <functional>

namespace miniredis {

/// A stack of its own, on which work can pause anywhere and go on later, on the same thread.
///
/// Work must not pause while an exception is in flight or being handled, and must have ended before
/// its fiber is destroyed or given other work.
class Fiber {
 public:
  /// Throws std::bad_alloc if the system has no room for the stack.
  Fiber();
  ~Fiber();
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;

  /// It begins at the next `resume`.
  void give(std::function<void()> work);
  bool has_work() const { return static_cast<bool>(work_); }

  /// Returns when the work pauses or ends, or throws what it threw.
  void resume();
  /// For the work itself.
  void pause();

 private:
  /// One side of the switch, as it was left.
  struct Side {
    void* context = nullptr;
    const void* stack = nullptr;
    size_t stack_bytes = 0;
    void* for_thread_sanitizer = nullptr;
  };

  [[noreturn]] void run(void* resumer);
  void switch_to(Side& other);

  char* memory_;
  Side own_;
  Side resumer_;
  std::function<void()> work_;
  std::exception_ptr thrown_;
};

}  // namespace miniredis
