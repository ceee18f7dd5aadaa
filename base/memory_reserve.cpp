#include "base/memory_reserve.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <new>

#include "base/attempt.hpp"

namespace miniredis {
namespace {

constexpr int piece_count = 16;
constexpr size_t smallest_piece = size_t{2} << 20;
/// The tables that double in the midst of a change grow with the data, and so does the reserve.
constexpr size_t share_of_limit = 16;

/// Global, as the allocator is.
struct Reserve {
  size_t piece_bytes = 0;
  void (*purge)() = nullptr;
  std::array<std::atomic<void*>, piece_count> pieces{};
  std::atomic<int> missing = 0;
  std::atomic<uint64_t> draws = 0;
};
constinit Reserve reserve;

}  // namespace

std::optional<size_t> address_space_limit() {
  rlim_t tightest = RLIM_INFINITY;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(resource, &limit) == 0)
      tightest = std::min(tightest, limit.rlim_cur);
  }
  return tightest == RLIM_INFINITY ? std::nullopt : std::optional<size_t>(tightest);
}

void keep_memory_reserve(size_t limit, void (*purge)()) {
  constexpr size_t largest_piece = size_t{64} << 20;
  reserve.piece_bytes =
      std::clamp(limit / share_of_limit / piece_count, smallest_piece, largest_piece);
  reserve.purge = purge;
  reserve.missing = piece_count;
  refill_memory_reserve();
  std::set_new_handler(draw_on_memory_reserve);
}

bool has_memory_reserve() { return reserve.piece_bytes > 0; }

bool has_half_of_memory_reserve() { return reserve.missing < piece_count / 2; }

size_t memory_reserve_bytes() {
  return static_cast<size_t>(piece_count - reserve.missing) * reserve.piece_bytes;
}

bool refill_memory_reserve() {
  if (reserve.missing == 0) return true;
  reserve.purge();
  for (std::atomic<void*>& piece : reserve.pieces) {
    if (piece != nullptr) continue;
    void* const memory = std::malloc(reserve.piece_bytes);
    if (memory == nullptr) return false;
    void* none = nullptr;
    piece.compare_exchange_strong(none, memory) ? void(--reserve.missing) : std::free(memory);
  }
  return true;
}

void draw_on_memory_reserve() {
  if (Attempt::is_open() && !has_half_of_memory_reserve()) throw std::bad_alloc();
  for (std::atomic<void*>& piece : reserve.pieces) {
    void* const memory = piece.exchange(nullptr);
    if (memory == nullptr) continue;
    ++reserve.missing;
    ++reserve.draws;
    std::free(memory);
    return reserve.purge();
  }
  throw std::bad_alloc();
}

bool GrowthCeiling::allows(size_t used_bytes) {
  const bool was_refusing = std::exchange(is_refusing_, false);
  if (reserve.missing == 0) return true;
  const uint64_t draws = reserve.draws;
  const bool has_drawn = std::exchange(draws_seen_, draws) != draws;
  // A draw while nothing could grow, say to answer a DEL, must not undo what that DEL freed.
  if (has_drawn && !was_refusing)
    ceiling_ = used_bytes - std::min(used_bytes, reserve.piece_bytes / 2);
  is_refusing_ =
      (used_bytes >= ceiling_ || !has_half_of_memory_reserve()) && !refill_memory_reserve();
  return !is_refusing_;
}

}  // namespace miniredis
