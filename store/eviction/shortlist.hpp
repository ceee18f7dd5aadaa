#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "store/handle.hpp"

namespace miniredis {

/// A key's score above its handle, so that candidates compare as plain integers.
using Candidate = uint64_t;

constexpr Candidate make_candidate(uint32_t score, Handle handle) {
  return Candidate{score} << 32 | static_cast<uint32_t>(handle);
}
constexpr Handle handle_of(Candidate candidate) { return Handle{static_cast<uint32_t>(candidate)}; }

/// Cuts `candidates` down to the lowest `length`, in order and each once. Repeats can leave it
/// shorter than that even though more were given.
void shortlist(std::vector<Candidate>& candidates, size_t length);

}  // namespace miniredis
