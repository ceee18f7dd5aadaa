#include "store/lanes.hpp"

namespace miniredis {

void LaneIndex::set(uint32_t lane, uint32_t value) {
  if (lane / lanes_per_block >= blocks_.size()) blocks_.resize(lane / lanes_per_block + 1);
  Block& block = blocks_[lane / lanes_per_block];
  if (!block.pages) {
    block.pages = std::make_unique<Pages>();
    page_bytes_ += allocated_size(sizeof(Pages));
  }

  std::vector<uint32_t>& page = (*block.pages)[page_in_block(lane)];
  const size_t place = lane % lanes_per_page;
  if (place >= page.size()) {
    page_bytes_ -= capacity_bytes(page);
    // Pages stop at any number of cells, so doubling would often waste nearly half.
    page.reserve(allocated_size((place + 1) * sizeof(uint32_t)) / sizeof(uint32_t));
    page.resize(place + 1, absent);
    page_bytes_ += capacity_bytes(page);
  }
  if (page[place] == absent) ++block.lanes;
  page[place] = value;
}

void LaneIndex::erase(uint32_t lane) {
  Block& block = blocks_[lane / lanes_per_block];
  std::vector<uint32_t>& page = (*block.pages)[page_in_block(lane)];
  page[lane % lanes_per_page] = absent;
  while (!page.empty() && page.back() == absent) page.pop_back();
  page_bytes_ -= capacity_bytes(page);
  shrink_if_sparse(page);
  page_bytes_ += capacity_bytes(page);

  if (--block.lanes > 0) return;
  block.pages.reset();
  page_bytes_ -= allocated_size(sizeof(Pages));
  while (!blocks_.empty() && !blocks_.back().pages) blocks_.pop_back();
  shrink_if_sparse(blocks_);
}

}  // namespace miniredis
