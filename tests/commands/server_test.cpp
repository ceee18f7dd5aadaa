#include "keyspace/core/latency_histogram.hpp"
#include "tests/support/transcript.hpp"

#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

using doctest::Contains;

TEST_CASE_FIXTURE(Transcript, "CONFIG GET names each match once") {
  CHECK(redis("CONFIG SET maxmemory 1mb hz 20") == "OK");
  CHECK(redis("CONFIG GET HZ h? maxmemory nothing") == "[HZ, 20, maxmemory, 1048576]");
  CHECK(redis("CONFIG SET hz 5 maxmemory").starts_with("ERR syntax"));
}

TEST_CASE("INFO tells namespaces apart") {
  Transcript server({"--maxmemory-policy", "allkeys-lru"},
                    "[[namespace]]\nname = 'jobs'\ndb = 1\nmaxmemory-policy = 'noeviction'\n");
  Client& redis = server.redis;
  redis("SET cached 1");
  CHECK(server.info("maxmemory_policy") == "allkeys-lru");
  const int64_t evictable = server.info_number("used_memory_dataset");
  redis("SELECT 1");
  redis("SET job 1 EX 10");
  redis("MGET job job other");
  CHECK(server.info("maxmemory_policy") == "noeviction");
  CHECK(server.info("namespace_jobs") ==
        "keys=1,bytes=" + redis("MEMORY USAGE job") +
            ",hits=2,misses=1,evictions=0,expired=0,maxmemory=0,maxmemory_policy=noeviction");
  CHECK(server.info("db1") == "keys=1,expires=1,avg_ttl=10000");
  CHECK(server.info_number("used_memory_unevictable") ==
        server.info_number("used_memory") - evictable);
}

TEST_CASE_FIXTURE(Transcript, "INFO counts commands and errors until CONFIG RESETSTAT") {
  redis("SET a x");
  redis("INCR a");
  redis("INCR");
  CHECK(info("cmdstat_incr").ends_with("rejected_calls=1,failed_calls=1"));
  CHECK(redis("INFO errorstats") == "# Errorstats\r\nerrorstat_ERR:count=2\r\n");
  CHECK(redis("INFO").find("cmdstat") == std::string::npos);
  CHECK(redis("CONFIG RESETSTAT") == "OK");
  CHECK(info("cmdstat_incr").empty());
}

TEST_CASE_FIXTURE(Transcript, "COMMAND describes a command from its row") {
  CHECK(redis("COMMAND INFO get")
            .starts_with("[[get, 2, [readonly, fast], 1, 1, 1, [@read, @string, @fast], [], "
                         "[[flags, [RO, access]"));
  CHECK(redis("COMMAND INFO get|x config|get|x") == "[(nil), (nil)]");
  CHECK(redis("COMMAND GETKEYSANDFLAGS RENAME a b") ==
        "[[a, [RW, access, delete]], [b, [OW, update]]]");
  redis("HELLO 3");
  CHECK(redis("COMMAND DOCS mset")
            .ends_with("arguments: [{name: key, type: block, flags: [multiple], arguments: [{name: "
                       "key, type: key}, {name: value, type: string}]}]}}"));
  CHECK(
      redis("COMMAND DOCS getex").c_str() ==
      Contains(
          "type: oneof, flags: [optional], arguments: [{name: seconds, type: string, token: EX}"));
}

TEST_CASE_FIXTURE(Transcript, "passwords reach neither MONITOR nor SLOWLOG") {
  Client monitor = connect();
  CHECK(monitor("MONITOR") == "OK");
  redis("CONFIG SET slowlog-log-slower-than 0");
  for (const char* line :
       {"CONFIG SET hz 10 requirepass sesame", "AUTH sesame", "AUTH default sesame",
        "HELLO 2 AUTH default sesame", "HELLO 2 AUTH sesame", "CONFIG SET masterauth sesame",
        "ACL SETUSER a >sesame"}) {
    redis(line);
  }
  for (const std::string& shown : {monitor.replies(), redis("SLOWLOG GET")}) {
    CHECK(shown.c_str() == Contains("(redacted)"));
    CHECK(shown.find("sesame") == std::string::npos);
  }
}

TEST_CASE_FIXTURE(Transcript, "MONITOR shows each command once, on one line") {
  Client monitor = connect();
  monitor("MONITOR");
  redis("BLPOP \"a\\r\\n\" 0.01");
  advance(50);
  CHECK(monitor.replies() == R"(1700000000.000000 [0 127.0.0.1:50000] "BLPOP" "a\r\n" "0.01")");
  CHECK(monitor("RESET") == "RESET");
  redis("PING");
  CHECK(monitor.replies().empty());
}

TEST_CASE_FIXTURE(Transcript, "SLOWLOG and LATENCY record what passes their thresholds") {
  static constexpr Command dawdle[] = {
      {.name = "dawdle", .arity = at_least(2), .run = [](Call& call) {
         // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast)
         const_cast<FakeClock&>(dynamic_cast<const FakeClock&>(call.engine().clock()))
             .advance(*call.integer(1));
         call.reply().ok();
         return Status();
       }}};
  engine().commands().add("server", dawdle);
  redis("CONFIG SET latency-monitor-threshold 20");
  redis("DAWDLE 9");
  redis("DAWDLE 30");
  redis("DAWDLE 10 " + std::string(130, 'x'));
  CHECK(redis("SLOWLOG LEN") == "2");
  CHECK(redis("SLOWLOG GET 1") == "[[1, 1700000000, 10000, [DAWDLE, 10, " + std::string(128, 'x') +
                                      "... (2 more bytes)], 127.0.0.1:50000, ]]");
  CHECK(redis("LATENCY LATEST") == "[[command, 1700000000, 30, 30]]");
  CHECK(redis("LATENCY HISTOGRAM dawdle") ==
        "[dawdle, [calls, 3, histogram_usec, [16777, 2, 33554, 3]]]");
  CHECK(redis("LATENCY RESET") == "1");
  CHECK(redis("LATENCY HISTORY command") == "[]");
}

TEST_CASE("a latency histogram knows each duration to within an eighth") {
  for (uint64_t nanos = 0; nanos < uint64_t{1} << 62; nanos += nanos / 7 + 1) {
    LatencyHistogram histogram;
    histogram.add(nanos);
    CHECK(histogram.percentile(50) >= nanos);
    CHECK(histogram.percentile(50) <= nanos + nanos / 8);
  }
}

TEST_CASE_FIXTURE(Transcript, "what is left out says so") {
  CHECK(redis("REPLICAOF no one") ==
        "ERR REPLICAOF is not supported: miniredis has no replication");
  CHECK(redis("MODULE LOAD x") == "ERR MODULE LOAD is not supported: miniredis has no modules");
  CHECK(redis("MODULE LIST") == "[]");
  CHECK(redis("ROLE") == "[master, 0, []]");
}

}  // namespace
}  // namespace miniredis
