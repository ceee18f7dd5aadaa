#include "protocol/request_parser.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <random>

namespace miniredis {
namespace {

using Commands = std::vector<std::vector<std::string>>;

struct Feeder {
  RequestParser parser;
  RequestParser::Limits limits;
  Commands commands;

  void receive(std::string_view bytes) {
    while (!bytes.empty()) {
      const auto space = parser.read_room();
      const size_t count = bytes.copy(space.data(), space.size());
      parser.received(count);
      bytes.remove_prefix(count);
    }
  }

  void collect(const Requests& requests) {
    for (size_t i = 0; i < requests.size(); ++i) {
      commands.emplace_back(requests[i].begin(), requests[i].end());
    }
  }

  void feed(std::string_view bytes) {
    receive(bytes);
    Requests requests;
    parser.parse(requests, SIZE_MAX, limits);
    collect(requests);
  }
};

std::string error_for(std::string_view bytes, RequestParser::Limits limits = {}) {
  Feeder feeder{.limits = limits};
  feeder.feed(bytes);
  return feeder.parser.error();
}

TEST_CASE("commands come out whole however the bytes are split") {
  for (unsigned seed = 0; seed < 100; ++seed) {
    CAPTURE(seed);
    std::mt19937 random(seed);
    Commands sent(1 + random() % 20);
    std::string bytes;
    for (auto& command : sent) {
      command.resize(1 + random() % 12);
      bytes += "*" + std::to_string(command.size()) + "\r\n";
      for (std::string& word : command) {
        word.resize(random() % 50 == 0 ? random() % 200000 : random() % 120);
        for (char& c : word) c = "\r\n$*a\0"[random() % 6];
        bytes += "$" + std::to_string(word.size()) + "\r\n" + word + "\r\n";
      }
    }
    Feeder feeder;
    const size_t longest_piece = size_t{1} << (random() % 16);
    for (std::string_view rest = bytes; !rest.empty();) {
      const size_t piece = std::min<size_t>(rest.size(), 1 + random() % longest_piece);
      feeder.feed(rest.substr(0, piece));
      rest.remove_prefix(piece);
    }
    CHECK(feeder.commands == sent);
    CHECK(feeder.parser.capacity() == 0);
  }
}

TEST_CASE_FIXTURE(Feeder, "inline commands take quotes and escapes") {
  feed("SET a\"b c\" \"\\x41\\n\\x4g\" 'it\\'s\\n' \"\"\r\n\r\n*0\r\n*-1\r\nPI");
  feed("NG\n");
  CHECK(commands == Commands{{"SET", "ab c", "A\nx4g", "it's\\n", ""}, {"PING"}});
}

TEST_CASE_FIXTURE(Feeder, "parsed commands stay valid while more is read") {
  receive("*1\r\n$5\r\nfirst\r\n*1\r\n$6\r\nsecond\r\n");
  Requests first;
  parser.parse(first, 1, limits);
  receive(std::string(200000, '\n'));
  collect(first);
  feed("");
  CHECK(commands == Commands{{"first"}, {"second"}});
}

TEST_CASE_FIXTURE(Feeder, "memory follows the bytes received, not the lengths announced") {
  feed("*2000000000\r\n$500000000\r\nx");
  CHECK(parser.capacity() <= 16384);
  parser = {};
  feed("*2000000000\r\n$500000000\r\n" + std::string(20000, 'x'));
  CHECK(parser.error().empty());
  CHECK(parser.capacity() < 200000);
}

TEST_CASE("long words come out whole wherever the bytes are cut around them") {
  const std::string first(LongWord::smallest, 'a');
  const std::string second(LongWord::smallest + 1, 'b');
  const std::string head = "PING\r\n*4\r\n$1\r\nx\r\n$65536\r\n";
  const std::string bytes = head + first + "\r\n$65537\r\n" + second + "\r\n$1\r\ny\r\nPING\r\n";
  for (const size_t edge : {head.size(), head.size() + first.size(), bytes.size() - 15}) {
    for (size_t cut = edge - 12; cut < edge + 12; ++cut) {
      Feeder feeder;
      feeder.feed(bytes.substr(0, cut));
      feeder.feed(bytes.substr(cut));
      CHECK(feeder.commands == Commands{{"PING"}, {"x", first, second, "y"}, {"PING"}});
      CHECK(feeder.parser.capacity() == 0);
    }
  }
}

TEST_CASE_FIXTURE(Feeder, "a long word counts as input, and its memory can be taken over once") {
  feed("*2\r\n$1\r\nx\r\n$100000\r\n");
  feed(std::string(100000, 'v'));
  CHECK(parser.unparsed_bytes() == 100020);
  receive("\r\n");
  Requests requests;
  parser.parse(requests, 1, limits);
  CHECK_FALSE(requests.take_allocation(requests[0][0]));
  const auto taken = requests.take_allocation(requests[0][1]);
  CHECK_FALSE(requests.take_allocation(requests[0][1]));
  requests.clear();
  CHECK(std::string_view(taken.get(), 100000) == std::string(100000, 'v'));
}

TEST_CASE_FIXTURE(Feeder, "commands before a protocol error are kept") {
  feed("PING\r\n*2\r\n$1\r\na\r\nb\r\nPING\r\n");
  CHECK(commands == Commands{{"PING"}});
  CHECK(parser.error() == "ERR Protocol error: expected '$', got 'b'");
}

TEST_CASE("protocol errors name their cause") {
  const std::string prefix = "ERR Protocol error: ";
  const std::string endless(70000, '1');
  CHECK(error_for("*x\r\n") == prefix + "invalid multibulk length");
  CHECK(error_for("*01\r\n") == prefix + "invalid multibulk length");
  CHECK(error_for("*3000000000\r\n") == prefix + "invalid multibulk length");
  CHECK(error_for("*1\r\n$-1\r\n") == prefix + "invalid bulk length");
  CHECK(error_for("*1\r\n$536870913\r\n") == prefix + "invalid bulk length");
  CHECK(error_for("*1\r\n\r\n") == prefix + "expected '$', got '\r'");
  CHECK(error_for("echo \"a\n") == prefix + "unbalanced quotes in request");
  CHECK(error_for("echo 'a'b\n") == prefix + "unbalanced quotes in request");
  CHECK(error_for(endless) == prefix + "too big inline request");
  CHECK(error_for("*" + endless) == prefix + "too big mbulk count string");
  CHECK(error_for("*1\r\n$" + endless) == prefix + "too big bulk count string");
  CHECK(error_for("*11\r\n", {.authenticated = false}) ==
        prefix + "unauthenticated multibulk length");
  CHECK(error_for("*1\r\n$16385\r\n", {.authenticated = false}) ==
        prefix + "unauthenticated bulk length");
}

}  // namespace
}  // namespace miniredis
