#include "protocol/numbers.hpp"

#include <cctype>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>

namespace miniredis {
namespace {

/// Room for the largest long double written out in full.
constexpr size_t longest_decimal = size_t{5} * 1024;

template <class Float>
std::optional<Float> parse_with(Float (*convert)(const char*, char**), std::string_view text) {
  if (text.empty() || std::isspace(static_cast<unsigned char>(text.front())) != 0) return {};
  const std::string terminated(text);
  char* end = nullptr;
  errno = 0;
  const Float value = convert(terminated.c_str(), &end);
  const bool out_of_range = errno == ERANGE && (std::isinf(value) || value == 0);
  if (end != terminated.c_str() + terminated.size() || out_of_range || std::isnan(value)) return {};
  return value;
}

}  // namespace

std::optional<int64_t> parse_integer(std::string_view text) {
  if (text.empty() || text.size() > 20) return {};
  const size_t first_digit = text.front() == '-' ? 1 : 0;
  if (text.size() > 1 && text[first_digit] == '0') return {};
  int64_t value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc{} || stop != end) return {};
  return value;
}

std::optional<double> parse_double(std::string_view text) {
  // from_chars is several times faster than strtod, and reads nearly every real score.
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error == std::errc{} && stop == end && !std::isnan(value)) return value;
  return parse_with(std::strtod, text);
}

std::optional<long double> parse_long_double(std::string_view text) {
  if (text.size() >= longest_decimal) return {};
  return parse_with(std::strtold, text);
}

NumberText::NumberText(int64_t value) {
  size_ = std::to_chars(digits_.begin(), digits_.end(), value).ptr - digits_.data();
}

NumberText::NumberText(double value) {
  const bool whole = std::abs(value) < 1e17 && value != 0 && value == std::trunc(value);
  const auto written =
      whole ? std::to_chars(digits_.begin(), digits_.end(), static_cast<int64_t>(value))
            : std::to_chars(digits_.begin(), digits_.end(), value, std::chars_format::general, 17);
  size_ = written.ptr - digits_.data();
}

std::string plain_decimal(long double value) {
  std::array<char, longest_decimal> digits;
  const int length = std::snprintf(digits.data(), digits.size(), "%.17Lf", value);
  std::string_view text(digits.data(), static_cast<size_t>(length));
  text = text.substr(0, text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.remove_suffix(1);
  return std::string(text == "-0" ? "0" : text);
}

}  // namespace miniredis
