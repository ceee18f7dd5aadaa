#include "protocol/wire.hpp"

#include <doctest/doctest.h>

namespace miniredis {
namespace {

using namespace std::string_literals;

TEST_CASE("the wire's bytes are varints and counted text") {
  std::string bytes = "kept";
  WireWriter writer(bytes);
  writer.number(0);
  writer.number(300);
  writer.text("a\0b"s);
  CHECK(bytes == "kept\x00\xac\x02\x03"s + "a\0b"s);

  WireReader reader(std::string_view(bytes).substr(4));
  CHECK(reader.number() == 0);
  CHECK(reader.number() == 300);
  CHECK(reader.rest().size() == 4);
  CHECK(reader.text() == "a\0b"s);
  CHECK(reader.done());
}

TEST_CASE("numbers of every width read back from the wire") {
  for (unsigned bits = 0; bits < 64; ++bits) {
    for (const uint64_t value : {uint64_t{1} << bits, ~uint64_t{0} >> bits}) {
      std::string bytes;
      WireWriter(bytes).number(value);
      WireReader reader(bytes);
      CHECK(reader.number() == value);
      CHECK(reader.done());
    }
  }
}

TEST_CASE("malformed wire bytes throw") {
  CHECK_THROWS_AS(WireReader("").number(), WireError);
  CHECK_THROWS_AS(WireReader("\x80").number(), WireError);
  CHECK_THROWS_AS(WireReader(std::string(9, '\xff') + '\x02').number(), WireError);
  CHECK_THROWS_AS(WireReader("\x03xy").text(), WireError);
  CHECK_THROWS_AS(WireReader("\x03xy").count(), WireError);
}

}  // namespace
}  // namespace miniredis
