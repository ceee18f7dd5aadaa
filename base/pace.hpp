#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

namespace miniredis {

class Aside;

/// Decides what happens at the end of a slice of work.
class Pacer {
 public:
  enum class Point : uint8_t { ahead, step, step_of_edit };

  /// May pause the work, or give it up by throwing if it has changed nothing.
  virtual void reached(Point point) = 0;

 protected:
  ~Pacer() = default;
};

/// Counts a command's work, so that one with much to do can be run in slices.
///
/// A loop over a value calls `step`, and that is all that it knows of slices. A unit of work is
/// about one member read, or 64 bytes copied. Where nothing is being paced, a step does nothing.
class Pace {
 public:
  enum class Run : bool { in_one_step, in_slices };

  Pace(Pacer& pacer, size_t slice, Run run)
      : outer_(std::exchange(current, {&pacer, slice, first_stretch(slice, run), nullptr, run})) {}
  /// Sets aside whatever is being paced.
  Pace() : outer_(std::exchange(current, unpaced)) {}
  ~Pace() { current = outer_; }
  Pace(const Pace&) = delete;
  Pace& operator=(const Pace&) = delete;

  static constexpr size_t work_for_bytes(size_t bytes) { return 1 + bytes / 64; }
  /// Adding a member to a collection.
  static constexpr size_t work_to_add = 4;

  /// Other commands may run here, unless this one has made a change. They leave its keys alone, and
  /// can change or move anything else.
  static void step(size_t work = 1) {
    if (spend(work)) [[unlikely]]
      reach(Pacer::Point::step);
  }

  /// The same in the middle of a change to one key's collection, which nobody sees until it is
  /// done.
  static void step_of_edit(size_t work = 1) {
    if (spend(work)) [[unlikely]]
      reach(Pacer::Point::step_of_edit);
  }

  /// Says how much is to come, before any change. It saves starting over, and an edit needs it.
  /// True if the work is being run in slices.
  static bool expect(size_t work) {
    if (static_cast<int64_t>(work) > current.left) [[unlikely]]
      reach(Pacer::Point::ahead);
    return is_in_slices();
  }

  static bool is_in_slices() { return current.run == Run::in_slices; }
  /// In units of work.
  static size_t slice() { return current.slice; }

 private:
  friend class Aside;

  struct State {
    Pacer* pacer;
    size_t slice;
    int64_t left;
    const Aside* newest_aside;
    Run run;
  };
  static constexpr State unpaced{nullptr, INT64_MAX, INT64_MAX, nullptr, Run::in_one_step};

  /// Slices have a price, so they are only for what would take several.
  static int64_t first_stretch(size_t slice, Run run) {
    return static_cast<int64_t>(run == Run::in_slices ? slice : slice * 4);
  }
  static bool spend(size_t work) { return (current.left -= static_cast<int64_t>(work)) < 0; }
  static void reach(Pacer::Point point);

  static inline constinit thread_local State current = unpaced;

  State outer_;
};

/// While it exists, something that a command is building counts against the memory limits. It is
/// measured, by its `bytes()`, at the end of each slice.
class Aside {
 public:
  enum class Use : bool { scratch, value };

  template <class Thing>
  Aside(const Thing& thing, Use use)
      : thing_(&thing),
        measure_([](const void* it) -> size_t { return static_cast<const Thing*>(it)->bytes(); }),
        use_(use),
        older_(std::exchange(Pace::current.newest_aside, this)) {}
  ~Aside() { Pace::current.newest_aside = older_; }
  Aside(const Aside&) = delete;
  Aside& operator=(const Aside&) = delete;

  /// Of the running command.
  static size_t total(Use use);

 private:
  const void* thing_;
  size_t (*measure_)(const void*);
  Use use_;
  const Aside* older_;
};

}  // namespace miniredis
