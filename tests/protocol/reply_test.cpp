#include "protocol/reply.hpp"

#include <doctest/doctest.h>

#include <string>

#include "protocol/reply_reader.hpp"

namespace miniredis {
namespace {

std::string sample(Protocol protocol) {
  OutputBuffer output;
  Reply reply(output, protocol);
  const auto start = reply.mark();
  reply.bulk("a");
  reply.real(1.5);
  reply.null();
  reply.verbatim("hi");
  reply.map_at(start, 2);
  return std::string(output.view());
}

TEST_CASE("the writer picks each protocol's bytes") {
  CHECK(sample(Protocol::resp2) == "*4\r\n$1\r\na\r\n$3\r\n1.5\r\n$-1\r\n$2\r\nhi\r\n");
  CHECK(sample(Protocol::resp3) == "%2\r\n$1\r\na\r\n,1.5\r\n_\r\n=6\r\ntxt:hi\r\n");
}

TEST_CASE("a line cannot forge a second reply") {
  OutputBuffer output;
  Reply(output, Protocol::resp2).error("ERR a\r\n+OK");
  CHECK(std::string(output.view()) == "-ERR a  +OK\r\n");
}

TEST_CASE("a reply past the limit is given up instead of stored") {
  OutputBuffer output;
  output.set_limit(10000);
  Reply reply(output, Protocol::resp2);
  const auto start = reply.mark();
  for (int i = 0; i < 1000; ++i) reply.bulk(std::string(1000, 'x'));
  reply.array_at(start, 1000);
  CHECK(output.overflowed());
  CHECK(output.capacity() <= 10000);
}

TEST_CASE("the reader finds where each reply ends, and refuses a cut one") {
  const std::string first = sample(Protocol::resp3);
  const std::string both = first + ":-7\r\n";
  ReplyReader reader(both);
  CHECK(std::string(reader.next_whole()) == first);
  CHECK(reader.next().number == -7);
  CHECK(reader.done());
  CHECK_THROWS(ReplyReader(std::string_view(first).substr(0, first.size() - 1)).next_whole());
}

}  // namespace
}  // namespace miniredis
