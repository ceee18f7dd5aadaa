#pragma once

#include <forward_list>
#include <optional>
#include <string>
#include <string_view>

#include "commands/call.hpp"

namespace miniredis {

/// A BY or GET pattern of SORT. An element takes the place of the first `*` to name a string key,
/// or a hash if `->field` follows. `#` is the element itself.
class KeyPattern {
 public:
  explicit KeyPattern(std::string_view text);

  bool names_keys() const { return has_star_; }

  /// Nothing if the key is missing or of another type. The view lasts until the data changes
  /// or the pattern is destroyed.
  std::optional<std::string_view> look_up(const Call& call, std::string_view element);

 private:
  bool is_element_;
  bool has_star_ = false;
  std::string_view prefix_;
  std::string_view suffix_;
  std::string_view field_;
  std::string key_;
  /// A hash keeps integers in binary, so their digits need a place.
  std::forward_list<std::string> digits_;
};

}  // namespace miniredis
