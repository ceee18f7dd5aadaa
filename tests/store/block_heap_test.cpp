#include "store/block_heap.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cstring>
#include <span>
#include <thread>
#include <vector>

#include "store/allocator.hpp"
#include "store/random.hpp"

namespace miniredis {
namespace {

/// Blocks of random sizes, each filled with a byte that follows from its size.
struct FilledBlocks {
  explicit FilledBlocks(uint64_t seed) : random(seed) {}

  void add() {
    const size_t size = 1 + random.below(uint64_t{2} << random.below(16));
    blocks.emplace_back(static_cast<char*>(BlockHeap::instance().allocate(size)), size);
    std::memset(blocks.back().data(), static_cast<char>(size), size);
  }
  void remove() {
    std::swap(blocks[random.below(blocks.size())], blocks.back());
    const std::span<char> block = blocks.back();
    const auto filling = static_cast<char>(block.size());
    is_intact = is_intact && block.front() == filling && block.back() == filling;
    BlockHeap::instance().release(block.data(), block.size());
    blocks.pop_back();
  }
  void churn() {
    for (int step = 0; step < 20'000; ++step) {
      blocks.empty() || random.below(5) < 3 ? add() : remove();
      if (step % 100 == 0) BlockHeap::instance().return_page();
      if (step % 1000 == 0) BlockHeap::instance().trim();
    }
  }

  Random random;
  std::vector<std::span<char>> blocks;
  bool is_intact = true;
};

TEST_CASE("blocks from two threads keep their bytes, count as allocated, and all go back") {
  BlockHeap& heap = BlockHeap::instance();
  const BlockHeap::Usage before = heap.usage();
  FilledBlocks ours(1);
  FilledBlocks theirs(2);
  std::thread other([&] { theirs.churn(); });
  ours.churn();
  other.join();

  size_t bytes = 0;
  for (const FilledBlocks* each : {&ours, &theirs}) {
    for (const std::span<char> block : each->blocks)
      bytes += block.size() <= BlockHeap::largest_block ? allocated_size(block.size()) : 0;
  }
  CHECK(heap.usage().live_bytes == before.live_bytes + bytes);

  for (FilledBlocks* each : {&ours, &theirs}) {
    while (!each->blocks.empty()) each->remove();
    CHECK(each->is_intact);
  }
  while (heap.has_pages_to_return()) heap.return_page();
  CHECK(heap.usage().blocks == before.blocks);
  CHECK(heap.usage().pages == before.pages);
  CHECK(heap.usage().spare_bytes <= size_t{256} * 1024);
}

TEST_CASE("a condemned page gets no more blocks until it is reprieved") {
  constexpr size_t size = 8192;
  BlockHeap& heap = BlockHeap::instance();
  std::vector<void*> blocks(16);
  for (void*& block : blocks) block = heap.allocate(size);
  // Two pages keep one block and five.
  for (const size_t number : {1, 2, 3, 4, 5, 6, 7, 8, 9, 10}) heap.release(blocks[number], size);
  size_t size_class = 0;
  const auto condemned = heap.condemn_page(size_class);
  REQUIRE(condemned);
  CHECK(condemned->blocks == 1);
  CHECK(heap.is_condemned(blocks[0], size));
  for (const size_t number : {1, 2, 3, 4, 5, 6, 7, 8, 9, 10}) {
    blocks[number] = heap.allocate(size);
    CHECK_FALSE(heap.is_condemned(blocks[number], size));
  }
  CHECK(heap.reprieve_page());
  CHECK_FALSE(heap.reprieve_page());
  CHECK_FALSE(heap.is_condemned(blocks[0], size));
  for (void* block : blocks) heap.release(block, size);
}

}  // namespace
}  // namespace miniredis
