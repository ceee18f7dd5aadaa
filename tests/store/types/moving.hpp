#pragma once

#include <doctest/doctest.h>

#include "store/mover.hpp"
#include "store/value.hpp"

namespace miniredis {

/// Moves a few of a value's parts each time, going round and round while the value changes.
class RestlessMover {
 public:
  void move_some(Value& value) {
    const size_t bytes = value.bytes();
    mover_.begin_step(1000);
    if (value.move_parts(mover_, cursor_)) cursor_ = {};
    REQUIRE(value.bytes() == bytes);
  }

 private:
  Mover mover_ = Mover::of_everything();
  MoveCursor cursor_;
};

}  // namespace miniredis
