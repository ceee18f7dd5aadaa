#pragma once

#include <charconv>
#include <optional>
#include <string_view>

namespace miniredis {

/// The number that all of `text` spells, if it fits. An integer may be given a base.
template <typename Number, typename... Base>
std::optional<Number> number_in(std::string_view text, Base... base) {
  Number number{};
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number, base...);
  return error == std::errc{} && stop == end ? std::optional(number) : std::nullopt;
}

}  // namespace miniredis
