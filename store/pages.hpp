#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "store/handle.hpp"
#include "store/page_source.hpp"
#include "store/size_classes.hpp"

namespace miniredis {

/// The cells that entries live in. A page holds cells of one size for one group, and a shelf is all
/// the pages of one size and group.
///
/// Holes are filled first, lowest cell first, so a page is resident only up to its highest cell
/// ever used. What is resident but not in a live cell is slack, and `compact` wins it back.
class Pages {
 public:
  Handle allocate(Group group, size_t bytes);
  void release(Handle handle);

  char* address(Handle handle) const {
    const Place& place = places_[page_of(handle)];
    return place.memory + size_t{cell_of(handle)} * place.cell_bytes;
  }
  size_t cell_bytes(Handle handle) const { return places_[page_of(handle)].cell_bytes; }
  Group group(Handle handle) const { return places_[page_of(handle)].group; }
  /// Safe for any handle, however stale.
  bool is_live(Handle handle) const {
    if (page_of(handle) >= pages_.size()) return false;
    const Page& page = pages_[page_of(handle)];
    return cell_of(handle) < page.cells && page.holds(cell_of(handle));
  }

  /// Handles can name only so many pages. The last sixteenth is kept for writes that have begun or
  /// cannot be refused.
  static constexpr size_t max_pages = (size_t{1} << (32 - cell_bits)) - 1;
  bool is_nearly_full() const { return pages_in_use_ >= usable_pages_; }
  void limit_to(size_t pages) { usable_pages_ = pages; }

  static size_t cell_bytes_for(size_t bytes) {
    return size_classes.cell_bytes(size_classes.class_for(bytes));
  }

  size_t live_bytes() const { return live_bytes_; }
  size_t slack_bytes() const { return resident_bytes_ - live_bytes_; }
  /// What describes the pages in use.
  size_t table_bytes() const { return table_bytes_; }

  /// An emptied page stays resident for reuse until it is returned, which takes about 10 µs. Doing
  /// that on the spot would stall a step that empties thousands.
  bool has_pages_to_return() const { return spare_pages_.size() > kept_spare_pages; }
  void return_page();

  using PageTest = std::function<bool(uint32_t page)>;
  /// Packs one page of the shelf with the most slack into that shelf's holes, and returns the space
  /// to the system. `moved(from, to)` follows each copy. False if there is nothing to gain.
  bool compact(const PageTest& must_stay, const std::function<void(Handle, Handle)>& moved);

 private:
  static constexpr size_t kept_spare_pages = 6;

  /// What every lookup reads, apart from the rest so that it stays in cache.
  struct Place {
    char* memory = nullptr;
    uint16_t cell_bytes = 0;
    uint8_t size_class = 0;
    Group group;
  };

  struct Page {
    std::vector<uint64_t> occupied;
    uint32_t resident_bytes = 0;
    uint32_t position_in_shelf = 0;
    uint16_t cells = 0;
    uint16_t live = 0;
    uint16_t first_open_word = 0;  ///< All words of `occupied` before this one are full.

    uint32_t lowest_hole();
    bool holds(uint32_t cell) const { return (occupied[cell / 64] >> cell % 64 & 1) != 0; }
  };

  struct Shelf {
    std::vector<uint32_t> open_pages;  ///< Those with a free cell.
    size_t live = 0;
    size_t resident_bytes = 0;
  };

  Shelf& shelf_of(uint32_t page) {
    return shelves_[places_[page].group.number()][places_[page].size_class];
  }
  void open_page(Group group, uint8_t size_class);
  void close_page(uint32_t number);
  void list_as_open(uint32_t number);
  void unlist(uint32_t number);
  void prefetch_holes(uint32_t number) const;
  Handle occupy(uint32_t number);
  void vacate(Handle handle);
  void trim(uint32_t number, size_t kept_bytes);
  Shelf* slackest_shelf();
  std::optional<uint32_t> sparsest_page(const Shelf& shelf, const PageTest& must_stay);

  PageSource source_;
  std::vector<Place> places_;
  std::vector<Page> pages_;
  std::array<std::vector<Shelf>, max_groups> shelves_;
  std::vector<uint32_t> spare_pages_;     ///< Empty but still resident.
  std::vector<uint32_t> returned_pages_;  ///< Empty and not resident.
  size_t pages_in_use_ = 0;
  size_t usable_pages_ = max_pages - max_pages / 16;
  size_t live_bytes_ = 0;
  size_t resident_bytes_ = 0;
  size_t table_bytes_ = 0;
  size_t search_start_ = 0;
};

}  // namespace miniredis
