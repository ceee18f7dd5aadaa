#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>

namespace miniredis {

/// The allocator for the blocks that hang off entries: collections, their members, nodes and
/// buckets, and long keys.
///
/// A general allocator cannot give a page back while one block on it lives, nor be told to stop
/// using a page. This one can. A page holds blocks of one size. Once it is *condemned* it gets no
/// more, so a walk that copies each block that it finds there (`Evacuation`) is sure to empty it.
/// Blocks need no header for that, because their owners know their sizes.
///
/// There is one for the process, and it has a lock as malloc does, since values are also built on
/// the snapshot actor's thread.
class BlockHeap {
 public:
  /// A larger block is left to malloc. It has whole system pages there, and so never needs to move.
  static constexpr size_t largest_block = size_t{56} * 1024;

  static BlockHeap& instance();

  /// Sets aside `allocated_size(bytes)`, which is not 0. Throws std::bad_alloc as `new` does.
  void* allocate(size_t bytes);
  /// `bytes` must round up as it did for `allocate`.
  void release(void* block, size_t bytes);

  struct Usage {
    size_t blocks = 0;
    size_t live_bytes = 0;
    size_t resident_bytes = 0;  ///< Of the pages that have blocks.
    size_t pages = 0;
    size_t spare_pages = 0;  ///< Empty, but still resident.
    size_t spare_bytes = 0;

    size_t slack_bytes() const { return resident_bytes - live_bytes; }
  };
  Usage usage() const;

  /// An emptied page stays resident for reuse until it is returned, which takes about 10 µs.
  bool has_pages_to_return() const { return usage().spare_pages > kept_spare_pages; }
  /// False if there was none.
  bool return_page();
  /// Returns what reused pages have resident beyond their last block.
  void trim();

  struct Condemned {
    const void* page = nullptr;
    size_t blocks = 0;
    size_t bytes = 0;
  };
  /// Condemns one of the sparsest pages of a size that could do with fewer. It goes through the
  /// sizes with `size_class`, which starts at 0. Nothing once it is past them all.
  std::optional<Condemned> condemn_page(size_t& size_class);
  /// `address` lies in a live block of so many bytes.
  bool is_condemned(const void* address, size_t bytes) const;
  /// Puts back into use a condemned page that still has blocks. False if there was none.
  bool reprieve_page();

 private:
  static constexpr size_t size_class_count = 44;
  static constexpr size_t fullness_grades = 8;
  static constexpr size_t kept_spare_pages = 4;

  struct Page;
  struct Extent;

  /// The pages of one size.
  struct Shelf {
    /// Those with room, the sparsest first. The fullest are filled first, so others may drain.
    std::array<Page*, fullness_grades> open{};
    Page* newest = nullptr;
    size_t blocks = 0;
    size_t staying_pages = 0;  ///< Full or open.
  };

  constexpr BlockHeap() = default;

  std::unique_lock<std::mutex> lock() const;
  Page& page_with_room(size_t size_class);
  void shelve(Page& page);
  void close(Page& page);
  void add_extent();

  mutable std::mutex mutex_;
  std::array<Shelf, size_class_count> shelves_{};
  Page* condemned_ = nullptr;
  Page* spare_ = nullptr;
  Page* returned_ = nullptr;  ///< Empty and not resident.
  Usage usage_{};
};

}  // namespace miniredis
