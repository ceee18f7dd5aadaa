#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace miniredis {

constexpr size_t page_bytes = size_t{64} * 1024;
constexpr size_t smallest_cell = 16;
constexpr size_t largest_cell = page_bytes - 4096;

/// Slot sizes rise in steps of 4 bytes up to 128 and then in 16 steps per doubling, which wastes
/// 3% on average. Each is widened until a page's cells end on a 4 KiB boundary; the rest of the
/// page is never touched, and so costs nothing.
class SizeClasses {
 public:
  constexpr SizeClasses() {
    size_t unassigned = 0;
    for (size_t size = smallest_cell; size <= largest_cell;) {
      const size_t cells = page_bytes / size;
      const size_t widened = (cells * size + 4095) / 4096 * 4096 / cells / grain * grain;
      cell_bytes_[count_] = static_cast<uint16_t>(widened);
      while (unassigned * grain <= widened) class_of_[unassigned++] = count_;
      ++count_;
      while (size <= widened) size += std::max(grain, std::bit_floor(size) / 16);
    }
  }

  constexpr size_t count() const { return count_; }
  constexpr uint8_t class_for(size_t bytes) const { return class_of_[(bytes + grain - 1) / grain]; }
  constexpr size_t cell_bytes(uint8_t size_class) const { return cell_bytes_[size_class]; }

 private:
  static constexpr size_t grain = 4;

  std::array<uint8_t, largest_cell / grain + 1> class_of_{};
  std::array<uint16_t, 256> cell_bytes_{};
  uint8_t count_ = 0;
};

inline constexpr SizeClasses size_classes;

}  // namespace miniredis
