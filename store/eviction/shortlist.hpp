#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "store/handle.hpp"

namespace miniredis {

/// Keeps the lowest-scoring few of the keys offered to it. Most offers cost one comparison.
class Shortlist {
 public:
  explicit Shortlist(size_t length) : length_(length) { entries_.reserve(2 * length); }

  /// A key may be offered again, with the same score.
  void offer(Handle handle, uint64_t score) {
    if (score >= cutoff_) return;
    entries_.push_back({score, handle});
    if (entries_.size() >= 2 * length_) trim();
  }

  /// Lowest score first, each key once. Repeated offers can make it shorter than asked.
  std::vector<Handle> best();

 private:
  struct Entry {
    uint64_t score;
    Handle handle;

    friend bool operator<(const Entry& a, const Entry& b) {
      return a.score != b.score ? a.score < b.score : a.handle < b.handle;
    }
    friend bool operator==(const Entry&, const Entry&) = default;
  };

  void trim();

  size_t length_;
  uint64_t cutoff_ = UINT64_MAX;
  std::vector<Entry> entries_;
};

}  // namespace miniredis
