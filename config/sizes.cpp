#include "config/sizes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "config/number_in.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

using Wide = __uint128_t;

constexpr std::string_view unit_letters = "kmgt";

/// digits / scale, followed by a unit.
struct Quantity {
  uint64_t digits = 0;
  uint64_t scale = 1;
  std::string unit;
};

std::optional<Quantity> parse_quantity(std::string_view text) {
  constexpr size_t max_decimals = 9;
  text = without_padding(text);
  std::string number(text.substr(0, text.find_first_not_of("0123456789.")));
  Quantity quantity{.unit = ascii_lowered(without_padding(text.substr(number.size())))};
  if (const size_t point = number.find('.'); point != std::string::npos) {
    number.erase(point, 1);
    const size_t decimals = number.size() - point;
    if (decimals == 0 || decimals > max_decimals) return std::nullopt;
    for (size_t i = 0; i < decimals; ++i) quantity.scale *= 10;
  }
  const auto digits = number_in<uint64_t>(number);
  if (!digits) return std::nullopt;
  quantity.digits = *digits;
  return quantity;
}

std::optional<uint64_t> bytes_in_unit(std::string_view unit) {
  if (unit.empty() || unit == "b") return 1;
  const size_t power = unit_letters.find(unit[0]);
  const auto suffix = unit.substr(1);
  const bool binary = suffix == "b" || suffix == "i" || suffix == "ib";
  if (power == std::string_view::npos || (!binary && !suffix.empty())) return std::nullopt;
  uint64_t bytes = 1;
  for (size_t i = 0; i <= power; ++i) bytes *= binary ? 1024 : 1000;
  return bytes;
}

}  // namespace

std::optional<uint64_t> parse_memory_size(std::string_view text) {
  const auto quantity = parse_quantity(text);
  if (!quantity) return std::nullopt;
  const auto unit = bytes_in_unit(quantity->unit);
  // "64.000" may well mean 64,000, so plain bytes take no decimals.
  if (!unit || (*unit == 1 && quantity->scale != 1)) return std::nullopt;
  const Wide bytes = Wide{quantity->digits} * *unit / quantity->scale;
  if (bytes > std::numeric_limits<uint64_t>::max()) return std::nullopt;
  // 0 means "no limit", which a tiny size must not turn into.
  if (bytes == 0 && quantity->digits != 0) return std::nullopt;
  return static_cast<uint64_t>(bytes);
}

std::optional<double> parse_percentage(std::string_view text) {
  const auto quantity = parse_quantity(text);
  if (!quantity || quantity->unit != "%") return std::nullopt;
  return static_cast<double>(quantity->digits) / static_cast<double>(quantity->scale);
}

std::string spell_memory_size(uint64_t bytes) {
  size_t power = 0;
  for (; bytes != 0 && bytes % 1024 == 0 && power < unit_letters.size(); ++power) bytes /= 1024;
  return power == 0 ? std::to_string(bytes) : fmt::format("{}{}b", bytes, unit_letters[power - 1]);
}

uint64_t percentage_of(uint64_t whole, double percent) {
  if (whole == 0 || percent >= 100) return whole;
  return std::max<uint64_t>(1, static_cast<uint64_t>(static_cast<double>(whole) * percent / 100));
}

}  // namespace miniredis
