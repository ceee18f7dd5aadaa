#pragma once

#include <memory_resource>
#include <optional>
#include <span>
#include <vector>

#include "commands/sort/key_pattern.hpp"

namespace miniredis {

/// Which elements SORT wants, and in what order.
struct SortOrder {
  bool is_sorted = true;  ///< Otherwise the collection's own order stands.
  bool is_descending = false;
  bool is_alphabetic = false;
  std::optional<KeyPattern> by;
  size_t skipped = 0;
  size_t limit = SIZE_MAX;
};

/// Copies of a list's, set's or sorted set's elements, put in order.
class SortedElements {
 public:
  struct Row {
    std::string_view element;
    /// What ALPHA compares while sorting: the element or its weight. A missing weight comes first.
    std::optional<std::string_view> text;
    double number = 0;
    size_t position = 0;
  };

  /// The key must hold one of the three types.
  Status load(const Call& call, const Slot& source, SortOrder order);
  std::span<const Row> rows() const { return rows_; }
  size_t bytes() const { return rows_.size() * sizeof(Row) + text_bytes_; }

 private:
  std::string_view keep(std::string_view text);
  void collect(const Slot& source, size_t skipped, size_t limit, bool backwards);
  Status weigh(const Call& call, SortOrder& order);

  std::pmr::monotonic_buffer_resource texts_;
  size_t text_bytes_ = 0;
  std::vector<Row> rows_;
};

}  // namespace miniredis
