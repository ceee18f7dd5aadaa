#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

TEST_CASE_FIXTURE(Transcript, "stream IDs only ever rise, and an empty stream remembers its last") {
  const std::string first = redis("XADD s * f v");
  CHECK(first.ends_with("-0"));
  CHECK(redis("XADD s * f v") == first.substr(0, first.size() - 1) + "1");
  CHECK(redis("XTRIM s MAXLEN 0") == "2");
  CHECK(redis("TYPE s") == "stream");
  CHECK(redis("XADD s 5-* f v").starts_with("ERR The ID specified in XADD is equal or smaller"));
  CHECK(redis("XSETID s 18446744073709551614-18446744073709551615") == "OK");
  CHECK(redis("XADD s * f v") == "18446744073709551615-0");
  CHECK(redis("XADD none 0-0 f v") == "ERR The ID specified in XADD must be greater than 0-0");
  CHECK(redis("EXISTS none") == "0");
}

TEST_CASE_FIXTURE(Transcript, "approximate trimming removes whole nodes") {
  redis("CONFIG SET stream-node-max-entries 10");
  for (int i = 0; i < 45; ++i) redis("XADD s 1-* f v");
  CHECK(redis("XTRIM s MAXLEN ~ 1 LIMIT 19") == "10");
  CHECK(redis("XTRIM s MAXLEN ~ 18") == "10");
  CHECK(redis("XTRIM s MINID ~ 1-39") == "10");
  CHECK(redis("XTRIM s MINID 1-39") == "9");
  CHECK(redis("XRANGE s - + COUNT 1") == "[[1-39, [f, v]]]");
  CHECK(redis("XREVRANGE s (1-44 - COUNT 1") == "[[1-43, [f, v]]]");
}

TEST_CASE_FIXTURE(Transcript, "a blocked XREAD gets what comes after its $") {
  Client reader = connect();
  redis("XADD s 1-0 f old");
  CHECK(reader("XREAD BLOCK 0 STREAMS other s $ $") == "");
  redis("DEL s");
  redis("XADD s 1-0 f again");
  CHECK(reader.replies() == "");
  redis("XADD s 2-0 f new");
  CHECK(reader.replies() == "[[s, [[2-0, [f, new]]]]]");
  CHECK(reader("XREAD BLOCK 50 STREAMS s $") == "");
  advance(200);
  CHECK(reader.replies() == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "a group's blocked readers take turns, and hear when it is gone") {
  Client ann = connect();
  Client bob = connect();
  redis("XGROUP CREATE s g $ MKSTREAM");
  CHECK(ann("XREADGROUP GROUP g ann BLOCK 0 STREAMS s >") == "");
  CHECK(bob("XREADGROUP GROUP g bob BLOCK 0 STREAMS s >") == "");
  redis("XADD s 1-0 f v");
  CHECK(ann.replies() == "[[s, [[1-0, [f, v]]]]]");
  CHECK(bob.replies() == "");
  SUBCASE("the group") {
    redis("XGROUP DESTROY s g");
    CHECK(bob.replies() ==
          "NOGROUP the consumer group this client was blocked on no longer exists");
  }
  SUBCASE("the key") {
    redis("SET s string");
    CHECK(bob.replies() == "UNBLOCKED the stream key no longer exists");
  }
}

TEST_CASE_FIXTURE(Transcript, "entries that a consumer left pending are claimed by another") {
  for (int i = 0; i < 3; ++i) redis("XADD s 1-* f v");
  redis("XGROUP CREATE s g 0");
  redis("XREADGROUP GROUP g ann STREAMS s >");
  redis("XDEL s 1-0");
  CHECK(redis("XREADGROUP GROUP g ann COUNT 1 STREAMS s 0") == "[[s, [[1-0, (nil)]]]]");
  advance(999);
  CHECK(redis("XCLAIM s g bob 1000 1-1") == "[]");
  advance(1);
  CHECK(redis("XAUTOCLAIM s g bob 1000 - COUNT 2") == "[1-2, [[1-1, [f, v]]], [1-0]]");
  CHECK(redis("XPENDING s g - + 10") == "[[1-1, bob, 0, 2], [1-2, ann, 1000, 1]]");
  CHECK(redis("XACK s g 1-1 1-1") == "1");
  CHECK(redis("XPENDING s g") == "[1, 1-2, 1-2, [[ann, 1]]]");
}

TEST_CASE_FIXTURE(Transcript, "a group's lag is unknown while a deleted entry lies ahead of it") {
  for (int i = 0; i < 4; ++i) redis("XADD s 1-* f v");
  redis("XGROUP CREATE s g 0");
  redis("XREADGROUP GROUP g ann COUNT 1 STREAMS s >");
  CHECK(redis("XINFO GROUPS s").ends_with("entries-read, 1, lag, 3]]"));
  redis("XDEL s 1-2");
  CHECK(redis("XINFO GROUPS s").ends_with("entries-read, 1, lag, (nil)]]"));
  redis("XREADGROUP GROUP g ann STREAMS s >");
  CHECK(redis("XINFO GROUPS s").ends_with("entries-read, 4, lag, 0]]"));
}

TEST_CASE_FIXTURE(Transcript, "the count of entries added stops at the largest integer") {
  redis("XADD s 1 f v");
  CHECK(redis("XSETID s 1 ENTRIESADDED 9223372036854775807") == "OK");
  redis("XADD s 2 f v");
  CHECK(redis("XINFO STREAM s").find("entries-added, 9223372036854775807,") != std::string::npos);
}

TEST_CASE_FIXTURE(Transcript, "the longest BLOCK waits for ever") {
  CHECK(redis("XREAD BLOCK -1 STREAMS s $") == "ERR timeout is negative");
  CHECK(redis("XREAD BLOCK 9223372036854775807 STREAMS s $") == "");
  advance(2000);
  connect()("XADD s 1 f v");
  CHECK(redis.replies() == "[[s, [[1-0, [f, v]]]]]");
}

TEST_CASE_FIXTURE(Transcript, "a group's bookkeeping is saved, but escapes WATCH and tracking") {
  Client onlooker = connect();
  onlooker("HELLO 3");
  onlooker("CLIENT TRACKING ON BCAST");
  onlooker("WATCH s");
  redis("XGROUP CREATE s first $ MKSTREAM");
  CHECK(onlooker.replies() == ">[invalidate, [s]]");
  onlooker("MULTI");
  CHECK(onlooker("EXEC") == "(nil)");
  redis("XADD s 1 f v");
  redis("XADD s 2 f v");
  redis("XADD s 3 f v");
  onlooker("WATCH s");
  const auto changes_by = [&](const char* command) {
    const int64_t before = info_number("rdb_changes_since_last_save");
    CHECK_FALSE(redis(command).starts_with("ERR"));
    return info_number("rdb_changes_since_last_save") - before;
  };
  for (const char* command :
       {"XGROUP CREATE s g 0", "XGROUP CREATECONSUMER s g c", "XREADGROUP GROUP g c STREAMS s >",
        "XREADGROUP GROUP g c STREAMS s 0", "XCLAIM s g c 0 1", "XCLAIM s g c 0 9 LASTID 5",
        "XAUTOCLAIM s g c 0 0", "XACK s g 1", "XSETID s 7", "XGROUP SETID s g 2",
        "XREADGROUP GROUP g c NOACK STREAMS s >"}) {
    CAPTURE(command);
    CHECK(changes_by(command) == 1);
  }
  for (const char* command : {"XACK s g 1", "XCLAIM s g c 0 9", "XAUTOCLAIM s g c 60000 0",
                              "XREADGROUP GROUP g c STREAMS s >", "XDEL s 9", "XTRIM s MAXLEN 9"}) {
    CAPTURE(command);
    CHECK(changes_by(command) == 0);
  }
  CHECK(changes_by("XGROUP DELCONSUMER s first nobody") == 0);
  CHECK(changes_by("XGROUP DESTROY s first") == 1);
  CHECK(onlooker("MULTI") == "OK");
  CHECK(onlooker("EXEC") == "[]");

  redis("XDEL s 2");
  CHECK(changes_by("XAUTOCLAIM s g c 60000 0") == 1);
  CHECK(changes_by("XGROUP DELCONSUMER s g c") == 1);
}

}  // namespace
}  // namespace miniredis
