#include "protocol/glob.hpp"

#include <doctest/doctest.h>

#include <string>

namespace miniredis {
namespace {

TEST_CASE("globs match stars, single bytes, classes and escapes") {
  CHECK(glob_matches("h?l*o", "hello"));
  CHECK(glob_matches("*:*:end", "a:b:c:end"));
  CHECK(glob_matches("h[z-a]llo", "hello"));
  CHECK(glob_matches("h[^a]llo**", "hello"));
  CHECK(glob_matches("a\\*", "a*"));
  CHECK(glob_matches("a[bc", "ac"));
  CHECK(glob_matches("MAX*", "maxmemory", LetterCase::ignored));
  CHECK_FALSE(glob_matches("MAX*", "maxmemory"));
  CHECK_FALSE(glob_matches("a\\*", "ab"));
  CHECK_FALSE(glob_matches("h[^e]llo", "hello"));
  CHECK_FALSE(glob_matches("hello?", "hello"));
}

TEST_CASE("a pattern of many stars does not backtrack exponentially") {
  std::string pattern;
  for (int i = 0; i < 200; ++i) pattern += "a*";
  CHECK_FALSE(glob_matches(pattern + "b", std::string(5000, 'a')));
}

}  // namespace
}  // namespace miniredis
