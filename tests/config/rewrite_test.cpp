#include <filesystem>
#include <random>

#include "tests/config/fixture.hpp"

namespace miniredis {

namespace fs = std::filesystem;

TEST_CASE_FIXTURE(ConfigFixture,
                  "a rewrite changes only what differs, and nothing the second time") {
  REQUIRE(start("# top\r\nMaxMemory = '64 MiB' # same\r\n  hz   = 20  # tick\r\n\r\n"
                "# queue\r\n[[namespace]]\r\nname = 'jobs'\r\nprefix = '\u00e9' # last") == "OK");
  set({{"hz", "10"},
       {"maxmemory", "64mb"},
       {"protected-mode", "no"},
       {"namespace.jobs.maxmemory", "1048576"}});
  const std::string expected =
      "# top\r\nMaxMemory = '64 MiB' # same\r\n  hz   = 10  # tick\r\nprotected-mode = "
      "false\r\n\r\n"
      "# queue\r\n[[namespace]]\r\nname = 'jobs'\r\nprefix = '\u00e9' # last\r\nmaxmemory = "
      "\"1mb\"\r\n";
  for (int time = 0; time < 2; ++time) {
    CHECK(rewrite() == "OK");
    CHECK(read() == expected);
  }
  CHECK(reload().empty());
}

TEST_CASE_FIXTURE(ConfigFixture, "a rewrite handles every layout") {
  REQUIRE(start("bind = [\n 'a', # first\n 'b',\n]\nnamespace = [{name = 'n', prefix = '\u00e9'}]",
                {"--bind", "c"}) == "OK");
  set({{"maxmemory", "12.5%"}, {"namespace.n.maxmemory", "5"}});
  CHECK(rewrite() == "OK");
  CHECK(read() ==
        "# first\nbind = [\"c\"]\nmaxmemory = \"12.5%\"\n"
        "namespace = [{name = 'n', prefix = '\u00e9', maxmemory = 5}]");

  REQUIRE(start("[[namespace]]\nname = 'n'\ndb = 1\n", {"--unixsocketperm", "770"}) == "OK");
  CHECK(rewrite() == "OK");
  CHECK(read() == "unixsocketperm = \"770\"\n[[namespace]]\nname = 'n'\ndb = 1\n");

  REQUIRE(start("logfile = { hex = '41' } # a\nrequirepass = '''\nb''' # c",
                {"--logfile=", "--requirepass="}) == "OK");
  CHECK(rewrite() == "OK");
  CHECK(read() == "logfile = \"\" # a\nrequirepass = \"\" # c");
}

TEST_CASE_FIXTURE(ConfigFixture, "any bytes stay one value and read back exactly") {
  const std::vector<std::string> pieces{"\"",
                                        "'",
                                        "\\",
                                        "\n",
                                        "\r",
                                        "#",
                                        " ",
                                        "\x7f",
                                        "\xff",
                                        "1",
                                        "\u00e9",
                                        "\U0001F600",
                                        "\nport = 1\n",
                                        std::string(1, '\0')};
  REQUIRE(start("requirepass = '' # kept\n") == "OK");
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  for (int round = 0; round < 60; ++round) {
    std::string password;
    for (int i = 0; i < round % 8; ++i) password += pieces[random() % pieces.size()];
    set("requirepass", password);
    REQUIRE(rewrite() == "OK");
    REQUIRE(run({path}) == "OK");
    CHECK(*configuration->settings() == Settings{.requirepass = password});
    CHECK(read().ends_with(" # kept\n"));
  }
}

TEST_CASE_FIXTURE(ConfigFixture,
                  "a rewrite keeps the mode and a symlink, and leaves no other file") {
  write("hz = 1\n");
  fs::permissions(path, fs::perms{0640});
  fs::create_symlink("a.toml", folder + "/link");
  REQUIRE(run({folder + "/link"}) == "OK");
  set("hz", "2");
  CHECK(rewrite() == "OK");
  CHECK(read() == "hz = 2\n");
  CHECK(fs::is_symlink(folder + "/link"));
  CHECK(fs::status(path).permissions() == fs::perms{0640});
  CHECK(std::distance(fs::directory_iterator(folder), {}) == 2);
}

TEST_CASE_FIXTURE(ConfigFixture, "a rewrite keeps edits that await a restart") {
  REQUIRE(start("port = 1\n") == "OK");
  write("port = 2\n[[namespace]]\nname = 'n'\ndb = 1\n");
  set("hz", "5");
  CHECK(rewrite() == "OK");
  CHECK(read() == "port = 2\nhz = 5\n[[namespace]]\nname = 'n'\ndb = 1\n");
}

TEST_CASE_FIXTURE(ConfigFixture, "a rewrite restores a deleted file, and leaves a broken one") {
  REQUIRE(start("port = 1\n[[namespace]]\nname = 'n'\ndb = 0\nmaxmemory = 5\n") == "OK");
  const auto settings = configuration->settings();
  fs::remove(path);
  CHECK(rewrite() == "OK");
  REQUIRE(run({path}) == "OK");
  CHECK(*configuration->settings() == *settings);

  write("hz = ");
  CHECK(rewrite().starts_with("ERR Rewriting config file: a.toml:1: hz"));
  CHECK(read() == "hz = ");
  fs::remove_all(folder);
  CHECK(rewrite() == "ERR Rewriting config file: No such file or directory");
  run({});
  CHECK(rewrite() == "ERR The server is running without a config file");
}

}  // namespace miniredis
