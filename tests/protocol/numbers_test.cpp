#include "protocol/numbers.hpp"

#include <doctest/doctest.h>

#include <cmath>

namespace miniredis {
namespace {

std::string text_of(double value) { return std::string(NumberText(value).view()); }

TEST_CASE("only the canonical spelling is an integer") {
  CHECK(parse_integer("0") == 0);
  CHECK(parse_integer("-9223372036854775808") == INT64_MIN);
  for (const char* text : {"", "-", "-0", "01", "+1", " 1", "1 ", "1.0", "9223372036854775808"}) {
    CHECK_MESSAGE(!parse_integer(text), text);
  }
}

TEST_CASE("floats are read as strtod reads them, without NaN or lost range") {
  CHECK(parse_double("+inf") == HUGE_VAL);
  CHECK(parse_double("0x10") == 16);
  CHECK(parse_double("-.5e1") == -5);
  for (const char* text : {"", "nan", " 1", "1 ", "1e999", "1e-999", "1x"}) {
    CHECK_MESSAGE(!parse_double(text), text);
  }
}

TEST_CASE("floats are written as Redis 7.0 writes them") {
  CHECK(text_of(0.1) == "0.10000000000000001");
  CHECK(text_of(1e15) == "1000000000000000");
  CHECK(text_of(1e17) == "1e+17");
  CHECK(text_of(-HUGE_VAL) == "-inf");
  CHECK(plain_decimal(10.5L + 0.1L) == "10.6");
  CHECK(plain_decimal(5000.0L) == "5000");
  CHECK(plain_decimal(-1e-30L) == "0");
}

}  // namespace
}  // namespace miniredis
