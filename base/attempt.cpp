#include "base/attempt.hpp"

#include <cstdlib>

#include "base/memory_reserve.hpp"

namespace miniredis {

namespace {

/// The allocator's size classes add at most a quarter.
size_t rounded_up(size_t bytes) { return bytes + bytes / 4; }

/// Only the allocator knows how much of what it holds is free. Nothing is touched, so this is
/// quick.
void allocate_and_free(size_t bytes) {
  void* volatile const probe = allocate_with([bytes] { return std::malloc(bytes); });
  std::free(probe);
}

}  // namespace

bool can_allocate(size_t bytes) {
  return !has_memory_reserve() || try_to([bytes] { allocate_and_free(bytes); });
}

void Attempt::check(size_t bytes) {
  if (is_open() && has_memory_reserve()) allocate_and_free(bytes);
}

void Attempt::check_step(size_t bytes) {
  if (!has_half_of_memory_reserve()) throw std::bad_alloc();
  expect(rounded_up(bytes));
}

void Attempt::give_up() {
  if (!is_open()) throw;
  refill_memory_reserve();
}

void Attempt::commit_to_copies_of_input(size_t copies) {
  if (is_open() && has_memory_reserve()) {
    // A member has its place in an index or two.
    constexpr size_t bytes_around_word = 64;
    size_t bytes = 0;
    for (const std::string_view word : current.input)
      bytes += rounded_up(word.size()) + bytes_around_word;
    expect(bytes * copies);
  }
  commit();
}

}  // namespace miniredis
