#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "keyspace/core/call.hpp"
#include "store/types/packed.hpp"

namespace miniredis {

/// A BY or GET pattern of SORT. An element takes the place of the first `*` to name a string key,
/// or a hash if `->field` follows. `#` is the element itself.
class KeyPattern {
 public:
  explicit KeyPattern(std::string_view text);

  bool names_keys() const { return has_star_; }

  /// Nothing if the key is missing or of another type. Its text lasts until the data changes, or
  /// if it `was_compressed`, until the next call.
  std::optional<PackedItem> look_up(const Call& call, std::string_view element);
  bool was_compressed() const { return slot_ && slot_->is_compressed(); }

 private:
  bool is_element_;
  bool has_star_ = false;
  std::string_view prefix_;
  std::string_view suffix_;
  std::string_view field_;
  std::string key_;
  std::optional<Slot> slot_;
};

}  // namespace miniredis
