#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace miniredis {

/// Only the canonical spelling is an integer: no plus, spaces, leading zeros or "-0".
std::optional<int64_t> parse_integer(std::string_view text);

/// Whatever strtod reads in full, except NaN, leading space, overflow and underflow to zero.
std::optional<double> parse_double(std::string_view text);
std::optional<long double> parse_long_double(std::string_view text);

/// A number's text without an allocation.
class NumberText {
 public:
  explicit NumberText(int64_t value);
  /// 17 significant digits, as in Redis 7.0's replies; "inf" and "-inf".
  explicit NumberText(double value);

  std::string_view view() const { return {digits_.data(), size_}; }

 private:
  std::array<char, 32> digits_;
  size_t size_;
};

/// Without exponent or trailing zeros, as INCRBYFLOAT stores it.
std::string plain_decimal(long double value);

}  // namespace miniredis
