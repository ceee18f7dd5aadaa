#include "store/pages.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>
#include <span>
#include <utility>

#include "base/assert.hpp"
#include "store/allocator.hpp"

namespace miniredis {
namespace {

constexpr size_t pages_compared = 32;
constexpr size_t pages_fetched_ahead = 4;
constexpr size_t holes_fetched_ahead = 8;
static_assert(page_bytes / smallest_cell <= max_cells_per_page);

}  // namespace

uint32_t Pages::Page::lowest_hole() {
  while (occupied[first_open_word] == UINT64_MAX) ++first_open_word;
  return first_open_word * 64U + std::countr_one(occupied[first_open_word]);
}

/// Forced inline, or GCC takes it for a function without effects and drops the call.
[[gnu::always_inline]] inline void Pages::prefetch_holes(uint32_t number) const {
  const Page& page = pages_[number];
  const size_t last_byte = std::min<size_t>(places_[number].cell_bytes, 128) - 1;
  size_t left = std::min<size_t>(page.cells - page.live, holes_fetched_ahead);
  for (size_t word = page.first_open_word; left > 0; ++word) {
    for (uint64_t holes = ~page.occupied[word]; holes != 0 && left > 0; holes &= holes - 1) {
      const char* hole = address(make_handle(number, word * 64 + std::countr_zero(holes)));
      __builtin_prefetch(hole, 1);
      __builtin_prefetch(hole + last_byte, 1);
      --left;
    }
  }
}

Handle Pages::allocate(Group group, size_t bytes) {
  MINIREDIS_ASSERT(bytes <= largest_cell);
  const uint8_t size_class = size_classes.class_for(bytes);
  std::vector<Shelf>& shelves = shelves_[group.number()];
  if (shelves.empty()) shelves.resize(size_classes.count());
  const Shelf& shelf = shelves[size_class];
  if (shelf.open_pages.empty()) open_page(group, size_class);
  const uint32_t number = shelf.open_pages.back();
  const Handle handle = occupy(number);
  if (pages_[number].live < pages_[number].cells) return handle;
  unlist(number);
  // In a full cache the holes are scattered and cold. Several pages' are fetched together, so that
  // the waits overlap.
  const std::span<const uint32_t> open = shelf.open_pages;
  if (open.empty() || open.size() % pages_fetched_ahead != 0) return handle;
  for (const uint32_t next : open.last(pages_fetched_ahead)) prefetch_holes(next);
  return handle;
}

void Pages::release(Handle handle) {
  const uint32_t number = page_of(handle);
  if (pages_[number].live == pages_[number].cells) list_as_open(number);
  vacate(handle);
  if (pages_[number].live > 0) return;
  unlist(number);
  close_page(number);
}

Handle Pages::occupy(uint32_t number) {
  Page& page = pages_[number];
  Shelf& shelf = shelf_of(number);
  MINIREDIS_ASSERT(page.live < page.cells);
  const uint32_t cell = page.lowest_hole();
  const size_t size = places_[number].cell_bytes;
  page.occupied[cell / 64] |= uint64_t{1} << cell % 64;
  ++page.live;
  ++shelf.live;
  live_bytes_ += size;
  if (const size_t end = (cell + 1) * size; end > page.resident_bytes) {
    const size_t added = in_system_pages(end) - page.resident_bytes;
    page.resident_bytes += added;
    shelf.resident_bytes += added;
    resident_bytes_ += added;
  }
  return make_handle(number, cell);
}

void Pages::vacate(Handle handle) {
  Page& page = pages_[page_of(handle)];
  const uint32_t cell = cell_of(handle);
  MINIREDIS_ASSERT(page.holds(cell));
  page.occupied[cell / 64] &= ~(uint64_t{1} << cell % 64);
  page.first_open_word = std::min<uint16_t>(page.first_open_word, cell / 64);
  --page.live;
  --shelf_of(page_of(handle)).live;
  live_bytes_ -= cell_bytes(handle);
}

void Pages::open_page(Group group, uint8_t size_class) {
  std::vector<uint32_t>& unused = spare_pages_.empty() ? returned_pages_ : spare_pages_;
  if (unused.empty()) {
    if (pages_.size() == max_pages) throw std::bad_alloc();
    places_.emplace_back();
    pages_.emplace_back();
    unused.push_back(pages_.size() - 1);
  }
  const uint32_t number = unused.back();
  if (spare_pages_.empty()) places_[number].memory = source_.take(number);
  unused.pop_back();
  ++pages_in_use_;
  Place& place = places_[number];
  place.cell_bytes = size_classes.cell_bytes(size_class);
  place.size_class = size_class;
  place.group = group;
  Page& page = pages_[number];
  page.cells = page_bytes / place.cell_bytes;
  page.occupied.resize((page.cells + 63) / 64);
  table_bytes_ += sizeof(Place) + sizeof(Page) + allocated_size(page.occupied.size() * 8);
  shelf_of(number).resident_bytes += page.resident_bytes;
  trim(number, std::min<size_t>(page.resident_bytes, size_t{page.cells} * place.cell_bytes));
  list_as_open(number);
}

void Pages::close_page(uint32_t number) {
  MINIREDIS_ASSERT(pages_[number].live == 0);
  Page& page = pages_[number];
  shelf_of(number).resident_bytes -= page.resident_bytes;
  table_bytes_ -= sizeof(Place) + sizeof(Page) + allocated_size(page.occupied.size() * 8);
  page = {.resident_bytes = page.resident_bytes};
  spare_pages_.push_back(number);
  --pages_in_use_;
}

void Pages::return_page() {
  const uint32_t number = spare_pages_.back();
  spare_pages_.pop_back();
  const size_t bytes = std::exchange(pages_[number].resident_bytes, 0);
  source_.give_back(number, bytes);
  resident_bytes_ -= bytes;
  returned_pages_.push_back(number);
}

void Pages::list_as_open(uint32_t number) {
  std::vector<uint32_t>& open = shelf_of(number).open_pages;
  pages_[number].position_in_shelf = open.size();
  open.push_back(number);
}

void Pages::unlist(uint32_t number) {
  std::vector<uint32_t>& open = shelf_of(number).open_pages;
  const uint32_t position = pages_[number].position_in_shelf;
  MINIREDIS_ASSERT(position < open.size() && open[position] == number);
  open[position] = open.back();
  pages_[open.back()].position_in_shelf = position;
  open.pop_back();
}

void Pages::trim(uint32_t number, size_t kept_bytes) {
  Page& page = pages_[number];
  const size_t kept = in_system_pages(kept_bytes);
  const size_t returned = page.resident_bytes - kept;
  return_to_system(places_[number].memory + kept, returned);
  page.resident_bytes = kept;
  shelf_of(number).resident_bytes -= returned;
  resident_bytes_ -= returned;
}

Pages::Shelf* Pages::slackest_shelf() {
  Shelf* slackest = nullptr;
  size_t most = 0;
  for (std::vector<Shelf>& shelves : shelves_) {
    for (size_t size_class = 0; size_class < shelves.size(); ++size_class) {
      Shelf& shelf = shelves[size_class];
      if (shelf.open_pages.empty()) continue;
      const size_t size = size_classes.cell_bytes(size_class);
      const size_t cells = page_bytes / size;
      const size_t packed = shelf.live / cells * in_system_pages(cells * size) +
                            in_system_pages(shelf.live % cells * size);
      if (shelf.resident_bytes <= packed + most) continue;
      most = shelf.resident_bytes - packed;
      slackest = &shelf;
    }
  }
  return slackest;
}

std::optional<uint32_t> Pages::sparsest_page(const Shelf& shelf, const PageTest& must_stay) {
  const std::vector<uint32_t>& open = shelf.open_pages;
  std::optional<uint32_t> sparsest;
  for (size_t i = 0; i < std::min(open.size(), pages_compared); ++i) {
    const uint32_t number = open[search_start_++ % open.size()];
    if (sparsest && pages_[number].live >= pages_[*sparsest].live) continue;
    if (!must_stay(number)) sparsest = number;
  }
  return sparsest;
}

bool Pages::compact(const PageTest& must_stay, const std::function<void(Handle, Handle)>& moved) {
  Shelf* shelf = slackest_shelf();
  const auto sparsest = shelf != nullptr ? sparsest_page(*shelf, must_stay) : std::nullopt;
  if (!sparsest) return false;
  const uint32_t number = *sparsest;
  const Place place = places_[number];
  Page& page = pages_[number];
  unlist(number);

  // From the top down into other pages' holes, and when those run out, into its own.
  uint32_t end = page.cells;
  for (; end > 0; --end) {
    if (!page.holds(end - 1)) continue;
    const bool alone = shelf->open_pages.empty();
    if (alone && page.lowest_hole() >= end) break;
    const Handle from = make_handle(number, end - 1);
    const Handle to = alone ? occupy(number) : allocate(place.group, place.cell_bytes);
    std::memcpy(address(to), address(from), place.cell_bytes);
    moved(from, to);
    vacate(from);
  }
  trim(number, size_t{end} * place.cell_bytes);
  page.live == 0 ? close_page(number) : list_as_open(number);
  return true;
}

}  // namespace miniredis
