#include <random>

#include "config/toml_reader.hpp"
#include "tests/config/fixture.hpp"

namespace miniredis {
namespace {

std::string as_utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

}  // namespace

TEST_CASE_FIXTURE(ConfigFixture, "files as people save them read, and are rewritten, as they are") {
  for (const std::string& contents :
       std::vector<std::string>{"\xef\xbb\xbfhz = 7\n", "# a\r\nhz = 7\r\n", "# a\rhz = 7\r",
                                "# caf\xe9\nhz = 7 # \x93", "HZ = '7'",
                                "hz\xc2\xa0=\xc2\xa0"
                                "7",
                                "\"hz\" = 7", as_utf16(u"\ufeff# \U0001F600\r\nhz = 7\r\n", false),
                                as_utf16(u"\ufeffhz = 7", true), as_utf16(u"hz = 7", false),
                                as_utf16(u"hz = 7", true)}) {
    CAPTURE(contents);
    REQUIRE(start(contents) == "OK");
    CHECK(get("hz") == "7");
    set("hz", "8");
    CHECK(rewrite() == "OK");
    auto expected = contents;
    expected[expected.find('7')] = '8';
    CHECK(read() == (contents == "HZ = '7'" ? "HZ = 8" : expected));
  }
}

TEST_CASE_FIXTURE(ConfigFixture, "names and values have several spellings") {
  REQUIRE(start("MaxMemory_Policy = ' AllKeys_LRU'\nprotected-mode = 'off'\nmaxmemory = 1e9\n"
                "bind = 'a  b'\nrequirepass = 1_0\nmaxclients = 1_000") == "OK");
  CHECK(get("maxmemory-policy") == "allkeys-lru");
  CHECK(get("protected-mode") == "no");
  CHECK(get("maxmemory") == "1000000000");
  CHECK(get("bind") == "a b");
  CHECK(get("requirepass") == "1_0");
  CHECK(get("maxclients") == "1000");
  for (const std::string mode : {"770", "0o770", "'0770'"}) {
    REQUIRE(start("unixsocketperm = " + mode) == "OK");
    CHECK(configuration->settings()->unixsocketperm == 0770);
  }
}

TEST_CASE_FIXTURE(ConfigFixture, "a mistake gets the file, the line, the key and what is allowed") {
  CHECK(start("\nport = 70000") ==
        "a.toml:2: port: '70000' is not allowed; expected a whole number from 0 to 65535\n");
  CHECK(start("maxmemory-polcy = 1") ==
        "a.toml:1: unknown setting 'maxmemory-polcy'; the nearest is 'maxmemory-policy'\n");
  CHECK(start("hz = 1\nHZ = 2") == "a.toml:2: HZ: set twice\n");
  CHECK(start("hz = 1\nhz = 2") == "a.toml:2: hz: set twice\n");
  CHECK(start("logfile = false").starts_with("a.toml:1: logfile: expected a path"));
  CHECK(start("maxmemory = 64mb").starts_with("a.toml:1: maxmemory: not a TOML value; expected a"));
  CHECK(start("maxmemory = 64.000").starts_with("a.toml:1: maxmemory: '64.000' is not allowed"));
  CHECK(start("hz = 501").starts_with("a.toml:1: hz: '501' is not allowed"));
  CHECK(mentions(start("maxmemory-policy = 'lru'"), "allkeys-adaptive"));
  CHECK(mentions(start("[server]\nport = 1"), "top-level keys"));
  CHECK(
      mentions(start("requirepass = 'caf\xe9'"), "a.toml:1: requirepass: this text is not UTF-8"));
  CHECK(mentions(start("loglevel = \u201cdebug\u201d"), "curly quote"));
  CHECK(mentions(start("\xff\xfe"
                       "a"),
                 "broken UTF-16"));
  CHECK(mentions(start("```toml\nhz = 1\n```"), "Markdown fence"));
  std::string deep;
  for (int i = 0; i < 200000; ++i) deep += "a.";
  CHECK(mentions(start(deep + "a = 1"), "too many dots"));
  CHECK(start("a = " + std::string(200000, '[')).starts_with("a.toml:1: "));
}

TEST_CASE_FIXTURE(ConfigFixture, "a damaged file is read or refused with its line") {
  const std::string sound =
      "# note\nbind = ['a', \"b\"] # c\nhz = 1_0\nrequirepass = \"\"\"x\\\n \\u00e9\"\"\"\n"
      "logfile = { hex = '41' }\n[[namespace]]\nname = 'j'\ndb = 0x1\nmaxmemory = 1.5e3\n";
  const std::vector<std::string> pieces{"[",  "]",  "{", "}",      "\"",         "'",     "\\",
                                        "=",  ".",  ",", "#",      "-",          ":",     " ",
                                        "\n", "\r", "0", "T",      "\u00e9",     "\xff",  "+",
                                        "_",  "e",  "",  "\u3042", "1979-05-27", "07:32:"};
  REQUIRE(start(sound) == "OK");
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  for (int round = 0; round < 5000; ++round) {
    auto text = sound;
    for (int edit = round % 3; edit >= 0; --edit) {
      const size_t at = random() % text.size();
      const size_t removed = random() % 3;
      text.replace(at, removed, pieces[random() % pieces.size()]);
    }
    CAPTURE(text);
    try {
      for (const auto& [name, span] : parse_config(text, "f", 1000).values) {
        REQUIRE((span.begin < span.end && span.end <= text.size()));
      }
    } catch (const std::runtime_error& error) {
      REQUIRE(std::string(error.what()).starts_with("f:"));
    }
  }
}

TEST_CASE_FIXTURE(ConfigFixture, "namespaces come from the file, and their budgets from anywhere") {
  environment.variables = {{"MINIREDIS_NAMESPACE_WEB_1_MAXMEMORY", "2kb"}};
  REQUIRE(start("[[namespace]]\nname = 'jobs'\nprefix = 'q:'\nmaxmemory = '1kb'\n"
                "[[namespace]]\nName = 'Web_1'\ndb = 0\n",
                {"--namespace.jobs.maxmemory-policy", "noeviction"}) == "OK");
  const std::vector<NamespaceSettings> expected{{.name = "jobs",
                                                 .prefix = "q:",
                                                 .maxmemory = 1024,
                                                 .maxmemory_policy = MaxmemoryPolicy::noeviction},
                                                {.name = "Web_1", .db = 0, .maxmemory = 2048}};
  CHECK(configuration->settings()->namespaces == expected);
  CHECK(set("namespace.web_1.maxmemory-policy", "allkeys-lfu") == "OK");
  CHECK(get("namespace.Web_1.maxmemory-policy") == "allkeys-lfu");
  CHECK(set("namespace.jobs.maxmemory-policy", "") == "OK");
  CHECK_FALSE(configuration->settings()->namespaces[0].maxmemory_policy);
  CHECK(mentions(set("namespace.jobs.prefix", "x"), "immutable"));
  CHECK(mentions(set("namespace.other.maxmemory", "1"), "Unknown option"));
}

TEST_CASE_FIXTURE(ConfigFixture, "a bad namespace stops the start") {
  const std::string first = "[[namespace]]\nname = 'a'\ndb = 1\n";
  CHECK(mentions(start("[namespace]\nname = 'a'"), "double brackets"));
  CHECK(mentions(start("[[namespace]]\ndb = 1"), "needs a name"));
  CHECK(mentions(start("[[namespace]]\nname = 'a'"), "needs a prefix, a db or both"));
  CHECK(mentions(start("[[namespace]]\nname = 'a:b'"), "letters, digits"));
  CHECK(mentions(start("[[namespace]]\nname = 'Default'"), "reserved"));
  CHECK(mentions(start(first + "[[namespace]]\nname = 'A'"), "already a namespace"));
  CHECK(mentions(start(first + "[[namespace]]\nname = 'b'\ndb = 1"), "same prefix and db"));
  CHECK(mentions(start(first + "port = 1"), "move it above"));
  CHECK(mentions(start(first + "prefx = 'q'"), "the nearest is 'prefix'"));
  CHECK(start(first, {"--databases", "1"}) ==
        "a.toml:3: db: with databases = 1, expected 0 to 0\n");
  std::string many;
  for (size_t i = 0; i < max_namespaces; ++i) {
    many +=
        "[[namespace]]\nname = 'n" + std::to_string(i) + "'\nprefix = " + std::to_string(i) + "\n";
  }
  CHECK(start(many) == "OK");
  CHECK(mentions(start(many + first), "at most 31"));
}

}  // namespace miniredis
