#include <filesystem>
#include <fstream>

#include "config/files.hpp"
#include "config/table.hpp"
#include "tests/config/fixture.hpp"

namespace miniredis {

TEST_CASE_FIXTURE(ConfigFixture, "the shipped file gives the defaults") {
  REQUIRE(run({}) == "OK");
  CHECK(configuration->file().empty());
  CHECK(get("bind") == "127.0.0.1");
  CHECK(get("port") == "6379");
  CHECK(get("appendonly") == "no");
  CHECK(get("save") == "3600 1 300 100 60 10000");
  REQUIRE(run({"miniredis.toml"}) == "OK");
  CHECK(*configuration->settings() == Settings{});
  CHECK(configuration->file().starts_with('/'));
}

TEST_CASE_FIXTURE(ConfigFixture, "every setting is in the manual and the help, and reads itself") {
  const auto manual = read_small_file("docs/configuration.md");
  const auto help = run({"--help"});
  CHECK(status == 0);
  for (const auto& row : settings_table()) {
    CAPTURE(row.name);
    CHECK(mentions(manual, "\n| `" + row.name + "`"));
    CHECK(mentions(help, "--" + row.name + " "));
    REQUIRE(run({"--" + row.name, row.spell({})}) == "OK");
    CHECK(*configuration->settings() == Settings{});
  }
  CHECK(run({"--version"}) == "miniredis " + std::string(miniredis_version()) + "\n");
}

TEST_CASE_FIXTURE(ConfigFixture, "flags beat the environment, which beats the file") {
  environment.variables = {{"MINIREDIS_HZ", "2"}, {"MINIREDIS_TCP_KEEPALIVE", "2"}, {"HOME", "/"}};
  REQUIRE(start("hz = 1\ntimeout = 1\ntcp-keepalive = 1", {"--hz", "x", "--HZ=3"}) == "OK");
  CHECK(get("timeout") == "1");
  CHECK(get("tcp-keepalive") == "2");
  CHECK(get("hz") == "3");
  CHECK(configuration->warnings().empty());
}

TEST_CASE_FIXTURE(ConfigFixture, "the last file given wins") {
  write("port = 1");
  REQUIRE(run({"--config", "missing", path}) == "OK");
  CHECK(get("port") == "1");
  CHECK(run({"--config", "missing", "--hz", "5", path}) == "OK");
  CHECK(run({path, "--config", "missing"}) == "cannot read 'missing': No such file or directory\n");
  CHECK(status == 1);
  CHECK(mentions(run({folder}), "Is a directory"));
  CHECK(mentions(run({"/dev/zero"}), "File too large"));
}

TEST_CASE_FIXTURE(ConfigFixture, "a flag's value may be empty, a list or start with a dash") {
  REQUIRE(run({"--save=", "--logfile", "", "--bind", "-::1 127.0.0.2", "--requirepass",
               "--help"}) == "OK");
  CHECK(configuration->settings()->bind == std::vector<std::string>{"-::1", "127.0.0.2"});
  CHECK(get("requirepass") == "--help");
}

TEST_CASE_FIXTURE(ConfigFixture, "flags mean what they mean to redis-server") {
  const auto value = [&](const std::string& name, const std::vector<std::string>& arguments) {
    const auto outcome = run(arguments);
    return outcome == "OK" ? get(name) : outcome;
  };
  CHECK(value("save", {"--save", "60", "1", "--hz", "5"}) == "60 1");
  CHECK(get("hz") == "5");
  CHECK(value("save", {"--save 60 1"}) == "60 1");
  CHECK(value("save", {"--save 60", "1"}) == "60 1");
  CHECK(value("save", {"--save", "60", "1", "--save", "30 5"}) == "60 1 30 5");
  CHECK(value("save", {"--save", "60", "1", "--save", "", "--save 30 5"}) == "30 5");
  for (const char* none : {"--save", "--save ", "--save ''", "--save \"\""}) {
    CHECK(value("save", {none}).empty());
    CHECK(value("save", {none, "--hz", "5"}).empty());
  }
  CHECK(value("save", {"--save", "\"\""}).empty());

  CHECK(value("maxmemory", {"--maxmemory 64mb"}) == "67108864");
  CHECK(value("maxmemory", {"--maxmemory\t 64mb \n"}) == "67108864");
  CHECK(value("slowlog-log-slower-than", {"--slowlog-log-slower-than -1"}) == "-1");
  CHECK(value("requirepass", {"--requirepass a=b"}) == "a=b");
  CHECK(value("requirepass", {"--requirepass \"a b\""}) == "a b");
  CHECK(value("requirepass", {"--requirepass", "\"a"}) == "\"a");
  CHECK(value("requirepass", {"--requirepass='a b'"}) == "'a b'");

  CHECK(value("bind", {"--bind", "127.0.0.1", "-::1"}) == "127.0.0.1 -::1");
  CHECK(value("bind", {"--bind", "127.0.0.2", "--bind 127.0.0.1 ::1"}) == "127.0.0.1 ::1");
  CHECK(value("latency-tracking-info-percentiles",
              {"--latency-tracking-info-percentiles", "50", "99"}) == "50 99");
  const auto limits =
      value("client-output-buffer-limit", {"--client-output-buffer-limit", "pubsub", "1", "2", "3",
                                           "--client-output-buffer-limit normal 4 5 6"});
  CHECK(mentions(limits, "pubsub 1 2 3"));
  CHECK(mentions(limits, "normal 4 5 6"));
}

TEST_CASE_FIXTURE(ConfigFixture, "a flag's items end at a file, and replace the file's") {
  write("port = 1\nsave = '9 9'");
  REQUIRE(run({"--save", "60", "1", path}) == "OK");
  CHECK(get("port") == "1");
  CHECK(get("save") == "60 1");
  REQUIRE(run({"--cluster-listen 127.0.0.1:1", "--cluster-peers", "127.0.0.1:1", "127.0.0.1:2"}) ==
          "OK");
  CHECK(get("cluster-peers") == "127.0.0.1:1,127.0.0.1:2");
}

TEST_CASE_FIXTURE(ConfigFixture, "a bad flag is named") {
  CHECK(run({"--port"}) == "--port needs a value\n");
  CHECK(run({"--port", "x"}) ==
        "--port: 'x' is not allowed; expected a whole number from 0 to 65535\n");
  CHECK(mentions(run({"--maxmemroy", "1"}), "the nearest is --maxmemory,"));
  CHECK(mentions(run({"-p", "1"}), "unknown flag '-p'"));
  CHECK(mentions(run({"--notify-keyspace-events", "E", "x"}), "quote a value with spaces"));
  CHECK(mentions(run({"--maxmemory 64mb --hz 5"}), "--maxmemory takes one value"));
  CHECK(mentions(run({"--save", "60"}), "--save: '60' is not allowed"));
  CHECK(mentions(run({"--bind", "127.0.0.1", "-p", "1"}), "unknown flag '-p'"));
  CHECK(run({"--bind", "--hz", "5"}) == "--bind needs a value\n");
  CHECK(run({"--requirepass "}) == "--requirepass needs a value\n");
  CHECK(mentions(run({"--appendonly", "yes"}), "no append-only file"));
}

TEST_CASE_FIXTURE(ConfigFixture, "no message shows a password") {
  for (const auto& text : {run({"--requirepas=hunter2"}), run({"--requirepas hunter2"}),
                           run({"--requirepass my hunter2"}), run({"--requirepass 'hunter2"}),
                           run({"--requirepass", "my", "hunter2"}), start("requirepass = hunter2"),
                           start("requirepass = trhunter2"), start("requirepass hunter2"),
                           start("requirepass = \"hunter2"), start("requirepass 'hunter2=="),
                           start("requirepass = ['hunter2']"), start("requirepas = 'hunter2'")}) {
    CAPTURE(text);
    CHECK(mentions(text, "requirepass"));
    CHECK_FALSE(mentions(text, "hunter"));
  }
}

TEST_CASE_FIXTURE(ConfigFixture, "a container service's variables do not stop the start") {
  environment.variables = {{"MINIREDIS_PORT", "tcp://10.0.0.1:6379"},
                           {"MINIREDIS_SERVICE_HOST", "10.0.0.1"},
                           {"MINIREDIS_PORT_6379_TCP_PORT", "6379"},
                           {"MINIREDIS_HOST", "cache"}};
  REQUIRE(run({}) == "OK");
  CHECK(get("port") == "6379");
  REQUIRE(configuration->warnings().size() == 2);
  CHECK(mentions(configuration->warnings()[0], "'MINIREDIS_HOST' is not a setting"));
  CHECK(mentions(configuration->warnings()[1], "MINIREDIS_SERVICE_HOST"));
}

TEST_CASE_FIXTURE(ConfigFixture, "a misspelt variable or a bad value stops the start") {
  environment.variables = {{"MINIREDIS_REQUIREPAS", "x"}};
  CHECK(mentions(run({}), "the nearest is MINIREDIS_REQUIREPASS"));
  environment.variables = {{"MINIREDIS_MAXMEMORY", ""}};
  CHECK(run({}).starts_with("MINIREDIS_MAXMEMORY: '' is not allowed"));
}

TEST_CASE_FIXTURE(ConfigFixture, "a percentage is of the tightest cgroup limit, else of RAM") {
  const auto put = [&](const std::string& name, const std::string& contents) {
    std::filesystem::create_directories(std::filesystem::path(folder + name).parent_path());
    std::ofstream(folder + name) << contents;
  };
  CHECK(usable_memory(folder, 9000) == 9000);
  put("/proc/self/cgroup", "0::/a/b\n");
  put("/sys/fs/cgroup/a/b/memory.max", "max\n");
  CHECK(usable_memory(folder, 9000) == 9000);
  put("/sys/fs/cgroup/a/memory.max", "5000\n");
  CHECK(usable_memory(folder, 9000) == 5000);
  put("/proc/self/cgroup", "5:cpu:/x\n4:memory:/docker/1\n");
  put("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  CHECK(usable_memory(folder, 9000) == 9000);
  put("/sys/fs/cgroup/memory/memory.limit_in_bytes", "3000\n");
  CHECK(usable_memory(folder, 9000) == 3000);
  CHECK(Environment::of_process().total_memory > 0);
}

TEST_CASE("addresses and paths are local to a node") {
  CHECK(is_node_local("port"));
  CHECK(is_node_local("LogFile"));
  CHECK_FALSE(is_node_local("maxmemory"));
  CHECK_FALSE(is_node_local("namespace.jobs.maxmemory"));
}

TEST_CASE_FIXTURE(ConfigFixture, "a redis.conf becomes TOML, and what is left out is named") {
  write(
      "# comment\r\nbind 127.0.0.1 -::1\r\nPort 1\nport 7000\n\nmasterauth hunter2\n"
      "requirepass \"a \\\"b\\x41\\n\"\nmaxmemory 2GB\nappendonly yes\nsave ''\ninclude b.conf");
  CHECK(mentions(run({path}), "--import-redis-conf"));
  const auto toml = run({"--import-redis-conf", path});
  CHECK(status == 0);
  CHECK(mentions(toml, "line 6, 'masterauth': no such setting"));
  CHECK(mentions(toml, "line 9, 'appendonly': expected no"));
  CHECK(mentions(toml, "line 11, 'include'"));
  CHECK_FALSE(mentions(toml, "hunter2"));
  REQUIRE(start(toml) == "OK");
  CHECK(get("bind") == "127.0.0.1 -::1");
  CHECK(get("port") == "7000");
  CHECK(get("requirepass") == "a \"bA\n");
  CHECK(get("maxmemory") == "2147483648");
  CHECK(mentions(run({"--import-redis-conf", path}), "this is TOML"));
  write("port 1\nrequirepass 'open");
  CHECK(run({"--import-redis-conf", path}) == "a.toml:2: the closing quote is missing\n");
}

}  // namespace miniredis
