#pragma once

#include <cstddef>
#include <new>
#include <span>
#include <string_view>
#include <utility>

#include "base/pace.hpp"

namespace miniredis {

/// Work that may be given up, with std::bad_alloc, if the system refuses it memory.
///
/// To undo any change at any allocation would take a second version of every algorithm. So a
/// command has two parts. Until its first change it only reads, builds aside and writes its reply,
/// and an exception loses nothing. The first change *commits* it, and from then on its allocations
/// must succeed: small ones have the reserve (memory_reserve.hpp) to fall back on, and large ones
/// are checked for as it commits.
class Attempt {
 public:
  using Input = std::span<const std::string_view>;

  explicit Attempt(Input input = {}) : outer_(std::exchange(current, {true, input})) {}
  ~Attempt() { current = outer_; }
  Attempt(const Attempt&) = delete;
  Attempt& operator=(const Attempt&) = delete;

  /// Whether this thread's work can still be given up.
  static bool is_open() { return current.is_open; }

  /// Gives an open attempt up unless so much more could be allocated.
  static void expect(size_t bytes) {
    if (bytes >= smallest_checked) [[unlikely]]
      check(bytes);
  }
  static void commit() { current.is_open = false; }
  /// For work that goes on to keep its input.
  static void commit_to_copies_of_input(size_t copies);
  /// For a handler of std::bad_alloc. Throws that on if the attempt has committed.
  static void give_up();
  /// For work whose changes are complete, and stand whatever becomes of the rest.
  static void reopen() { current.is_open = true; }

  /// Covers a step that must not be cut short, but is no change of the attempt's own.
  class Interlude {
   public:
    Interlude() : was_open_(std::exchange(current.is_open, false)) {}
    ~Interlude() { current.is_open = was_open_; }
    Interlude(const Interlude&) = delete;
    Interlude& operator=(const Interlude&) = delete;

   private:
    bool was_open_;
  };

  /// Covers a time in which this thread does other work, that knows nothing of the attempt.
  class Absence;

  /// Covers adding one part, of about so many bytes, to a structure that may be being built aside.
  /// The attempt is given up before the step if at all, so the structure can still be freed.
  /// It is a step for `Pace` too.
  class Step {
   public:
    explicit Step(size_t bytes = 0) : interlude_(begin_step(bytes)) {}

   private:
    Interlude interlude_;
  };

  /// Anything less is left to the reserve.
  static constexpr size_t smallest_checked = size_t{1} << 20;

 private:
  struct State {
    bool is_open;
    Input input;
  };

  static void check(size_t bytes);
  static void check_step(size_t bytes);
  static Interlude begin_step(size_t bytes) {
    if (!is_open()) return {};
    Pace::step(Pace::work_to_add + bytes / 64);
    check_step(bytes);
    return {};
  }

  static inline constinit thread_local State current{};
  State outer_;
};

class Attempt::Absence {
 public:
  Absence() : own_(std::exchange(current, {})) {}
  ~Absence() { current = own_; }
  Absence(const Absence&) = delete;
  Absence& operator=(const Absence&) = delete;

 private:
  State own_;
};

/// For a library that ends the process when malloc fails.
bool can_allocate(size_t bytes);

/// Runs `work` as an attempt of its own. False if it was given up.
template <class Work>
bool try_to(Work work) {
  const Attempt attempt;
  try {
    work();
    return true;
  } catch (const std::bad_alloc&) {
    Attempt::give_up();
    return false;
  }
}

}  // namespace miniredis
