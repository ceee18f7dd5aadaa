#include "commands/sort/key_pattern.hpp"

#include "store/types/hash.hpp"

namespace miniredis {

KeyPattern::KeyPattern(std::string_view text) : is_element_(text == "#") {
  const size_t star = text.find('*');
  if (star == std::string_view::npos) return;
  has_star_ = true;
  prefix_ = text.substr(0, star);
  suffix_ = text.substr(star + 1);
  const size_t arrow = suffix_.find("->");
  if (arrow == std::string_view::npos || arrow + 2 == suffix_.size()) return;
  field_ = suffix_.substr(arrow + 2);
  suffix_ = suffix_.substr(0, arrow);
}

std::optional<PackedItem> KeyPattern::look_up(const Call& call, std::string_view element) {
  if (is_element_) return element;
  if (!has_star_) return std::nullopt;
  key_.assign(prefix_).append(element).append(suffix_);
  const Slot& slot = slot_.emplace(call.read(key_));
  if (field_.empty()) return slot.fits<String>() ? slot.string() : std::nullopt;
  return slot.exists() && slot.fits<Hash>() ? slot.as<Hash>()->get(field_) : std::nullopt;
}

}  // namespace miniredis
