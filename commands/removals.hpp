#pragma once

#include <algorithm>
#include <string_view>

#include "base/attempt.hpp"
#include "base/pace.hpp"
#include "keyspace/core/call.hpp"

namespace miniredis {

/// How many members to take from a collection at a time, when `count` are to go. That is all of
/// them, unless the command runs in slices. It comes before any change.
template <class Collection>
size_t members_per_removal(const Collection& collection, size_t count, size_t work_each) {
  constexpr size_t work_at_a_time = 256;
  if (count <= 1) return count;
  const size_t bytes_each = collection.bytes() / collection.size();
  work_each += bytes_each / 64;
  if (!Pace::expect(count * work_each)) return count;
  // What is written after the first change must find its memory. A buffer doubles as it grows.
  Attempt::expect(count * bytes_each * 4);
  return std::clamp<size_t>(std::min(work_at_a_time, Pace::slice()) / work_each, 1, count);
}

/// For a member that is about to be removed, and to be written with its score or key if it has one.
inline void spare_member(const Call& call, std::string_view member) {
  constexpr size_t bytes_around = 64;
  call.spare_reply(member.size() + bytes_around);
}

}  // namespace miniredis
