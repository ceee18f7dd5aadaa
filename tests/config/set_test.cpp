#include "tests/config/fixture.hpp"

namespace miniredis {
namespace {

std::string failed(const std::string& name, const std::string& reason) {
  return "ERR CONFIG SET failed (possibly related to argument '" + name + "') - " + reason;
}

}  // namespace

TEST_CASE_FIXTURE(ConfigFixture, "CONFIG SET refuses in Redis's words") {
  run({});
  CHECK(set("a\nb", "1") == "ERR Unknown option or number of arguments for CONFIG SET - 'a b'");
  CHECK(mentions(set("maxmemory_policy", "allkeys-lru"), "Unknown option"));
  CHECK(set("DataBases", "16") == failed("DataBases", "can't set immutable config"));
  CHECK(set({{"hz", "1"}, {"HZ", "2"}}) == failed("HZ", "duplicate parameter"));
  CHECK(mentions(set({{"hz", "x"}, {"nope", "2"}}), "Unknown option"));
  for (const char* text : {"", "x", "+5", " 5", "05", "1.0", "99999999999999999999"}) {
    CHECK(set("HZ", text) == failed("hz", "argument couldn't be parsed into an integer"));
  }
  CHECK(set("hz", "-1") == failed("hz", "argument must be between 0 and 2147483647 inclusive"));
  CHECK(set("protected-mode", "true") ==
        failed("protected-mode", "argument must be 'yes' or 'no'"));
  CHECK(set("loglevel", "x") ==
        failed("loglevel",
               "argument(s) must be one of the following: debug, verbose, notice, warning"));
  CHECK(set("proto-max-bulk-len", "1") ==
        failed("proto-max-bulk-len",
               "argument must be between 1048576 and 9223372036854775807 inclusive"));
  CHECK(set("maxmemory-clients", "101%") ==
        failed("maxmemory-clients", "percentage argument must be less or equal to 100"));
  CHECK(set("appendonly", "yes") == failed("appendonly", "miniredis has no append-only file"));
  for (const char* points : {"60", "0 1", "60 -1", "60 x"}) {
    CHECK(set("save", points) == failed("save", "Invalid save parameters"));
  }
}

TEST_CASE_FIXTURE(ConfigFixture, "maxclients fits the limit on open files by every route") {
  environment.most_open_files = [] { return uint64_t{64}; };
  REQUIRE(start("maxclients = 100") == "OK");
  CHECK(get("maxclients") == "32");
  CHECK(set("maxclients", "33") ==
        failed("maxclients",
               "The operating system is not able to handle the specified number of clients, try "
               "with 32"));
  CHECK(set("maxclients", "20") == "OK");
  CHECK_FALSE(configuration->reload().error);
  CHECK(get("maxclients") == "20");
  for (const auto& [text, value] : {std::pair("10", "10"), std::pair("200", "32")}) {
    write(std::string("maxclients = ") + text);
    CHECK_FALSE(configuration->reload().error);
    CHECK(get("maxclients") == value);
  }
}

TEST_CASE_FIXTURE(ConfigFixture, "CONFIG SET applies all or none, and leaves old snapshots alone") {
  run({});
  const auto before = configuration->settings();
  CHECK(set({{"hz", "20"}, {"maxmemory", "x"}}) != "OK");
  CHECK(get("hz") == "10");
  CHECK(set({{"hz", "501"}, {"maxmemory-policy", "Volatile-Adaptive"}}) == "OK");
  CHECK(get("hz") == "500");
  CHECK(configuration->settings()->maxmemory_policy == MaxmemoryPolicy::volatile_adaptive);
  CHECK(before->hz == 10);
}

TEST_CASE_FIXTURE(ConfigFixture, "sizes") {
  run({});
  for (const auto& [text, bytes] :
       std::vector<std::pair<std::string, uint64_t>>{{"67108864", 67108864},
                                                     {"64mb", 67108864},
                                                     {"64 MiB", 67108864},
                                                     {"64Mi", 67108864},
                                                     {"1.5gb", 1610612736},
                                                     {"1g", 1000000000},
                                                     {"1GB", 1073741824},
                                                     {"0.1k", 100},
                                                     {"75%", 3221225472},
                                                     {"12.5 %", 536870912},
                                                     {"0", 0},
                                                     {"18446744073709551615", UINT64_MAX}}) {
    CHECK(set("maxmemory", text) == "OK");
    CHECK(get("maxmemory") == std::to_string(bytes));
  }
  for (const char* text : {"", "gb", "-1", "-1mb", "18014398509481985kb", "18446744073709551616",
                           "1.5", "1,5gb", "1.2.3gb", ".", "0.0001kb", "1xb", "1 000", "%"}) {
    CAPTURE(text);
    CHECK(set("maxmemory", text) == failed("maxmemory", "argument must be a memory value"));
  }
  CHECK(set("maxmemory", "101%") != "OK");
  CHECK(set("maxmemory", "0%") != "OK");
}

TEST_CASE_FIXTURE(ConfigFixture, "the limit on client buffers follows maxmemory") {
  run({});
  const auto limit = [&](const std::string& maxmemory, const std::string& clients) {
    REQUIRE(set({{"maxmemory", maxmemory}, {"maxmemory-clients", clients}}) == "OK");
    return configuration->settings()->client_memory_limit() >> 20;
  };
  CHECK(limit("0", "auto") == 0);
  CHECK(limit("64mb", "auto") == 128);
  CHECK(limit("4gb", "auto") == 1024);
  CHECK(limit("4gb", "0") == 0);
  CHECK(limit("0", "5mb") == 5);
  CHECK(limit("0", "10%") == 0);
  CHECK(limit("100mb", "10%") == 10);
  CHECK(get("maxmemory-clients") == "10%");
}

TEST_CASE_FIXTURE(ConfigFixture, "a reload applies edits, and says what it left") {
  REQUIRE(start("hz = 20\ntimeout = 5\n", {"--maxclients", "9"}) == "OK");
  set({{"hz", "30"}, {"lfu-log-factor", "3"}});
  write(
      "hz = 40\nport = 1\nmaxclients = 2\nrequirepass = 'hunter2'\n[[namespace]]\nname='a'\ndb=1");
  CHECK(reload() ==
        "port changed in the file, which takes a restart\n"
        "requirepass changed\n"
        "timeout is now '0'\n"
        "maxclients changed in the file, but --maxclients beats it\n"
        "hz is now '40'\n"
        "lfu-log-factor keeps the value from CONFIG SET\n"
        "namespace 'a' was added, which takes a restart\n");
  const Settings expected{.maxclients = 9, .requirepass = "hunter2", .hz = 40, .lfu_log_factor = 3};
  CHECK(*configuration->settings() == expected);

  write("hz = 50\ntimeout = 'soon'");
  CHECK(reload().starts_with("a.toml:2: timeout:"));
  CHECK(*configuration->settings() == expected);
}

TEST_CASE_FIXTURE(ConfigFixture, "an empty file is not reloaded, and gets a warning at start") {
  REQUIRE(start("requirepass = 'a'") == "OK");
  write("");
  CHECK(reload() == "a.toml: the file is empty");
  CHECK(get("requirepass") == "a");
  REQUIRE(start("") == "OK");
  CHECK(configuration->warnings().size() == 1);
}

TEST_CASE_FIXTURE(ConfigFixture, "a reload finds namespaces by name") {
  REQUIRE(start("namespace = [{name='a', db=1}, {name='b', db=2}]") == "OK");
  write("namespace = [{name='b', db=2, maxmemory='1kb'}]");
  CHECK(reload() ==
        "namespace.b.maxmemory is now '1kb'\nnamespace 'a' was removed, which takes a restart\n");
  CHECK(get("namespace.a.maxmemory") == "0");
  CHECK(get("namespace.b.maxmemory") == "1024");
}

}  // namespace miniredis
