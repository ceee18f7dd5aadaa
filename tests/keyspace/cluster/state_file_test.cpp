#include "keyspace/cluster/membership/state_file.hpp"

#include <doctest/doctest.h>

#include <filesystem>

#include "config/files.hpp"

namespace miniredis {
namespace {

using doctest::Contains;

/// Every later release must load this file. It is never made again.
constexpr const char* first_format = "tests/keyspace/cluster/version_1.state";

struct StateFolder {
  StateFolder() { REQUIRE(mkdtemp(folder.data()) != nullptr); }
  ~StateFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
  }

  StateFile::Contents load(std::string_view bytes) const {
    replace_small_file(folder + "/cluster.state", bytes);
    return StateFile(folder).load().value_or(StateFile::Contents{});
  }

  std::string folder = std::filesystem::temp_directory_path() / "miniredis-test-XXXXXX";
};

TEST_CASE_FIXTURE(StateFolder, "the state is kept, for one node and its owner only") {
  const StateFile file(folder);
  CHECK(!file.load());
  CHECK_THROWS_WITH(StateFile{folder}, Contains("give each its own dir"));
  const ClusterMap map = ClusterMap::founded_by({"a:1", "b:1"});
  file.save("me", map);
  const auto [self, loaded] = file.load().value_or(StateFile::Contents{});
  CHECK(self == "me");
  CHECK(loaded.members() == map.members());
  CHECK(loaded.ownership_digest() == map.ownership_digest());
  using std::filesystem::perms;
  CHECK(std::filesystem::status(folder + "/cluster.state").permissions() ==
        (perms::owner_read | perms::owner_write));
}

TEST_CASE_FIXTURE(StateFolder, "a state file of version 1 loads whole") {
  const auto [self, map] = load(read_small_file(first_format));
  CHECK(map.founders() == "127.0.0.1:17001,127.0.0.1:17002");
  REQUIRE(map.members().size() == 3);
  CHECK(self == ClusterMap::founded_by({"127.0.0.1:17001", "127.0.0.1:17002"}).members()[0].id);
  CHECK(map.members()[0].id == self);
  CHECK(map.members()[1].role == Member::Role::left);
  CHECK(map.members()[2].link_address == "127.0.0.1:17003");
  CHECK(map.members()[2].client_host == "cache.example");
  CHECK(map.members()[2].client_port == 7003);
  CHECK(map.hash_slot_counts() == std::vector<size_t>{8192, 0, 8192});
  CHECK(map.epoch_of(0) == 0);
  CHECK(map.epoch_of(8192) == 2);
  CHECK(map.values().at("maxmemory").text == "200000000");
}

TEST_CASE_FIXTURE(StateFolder, "a damaged or newer state file is refused by name") {
  const std::string good = read_small_file(first_format);
  const size_t version_at = good.find('\n') + 1;
  const auto with = [&](size_t position, char byte) {
    return std::string(good).replace(position, 1, 1, byte);
  };
  CHECK_THROWS_WITH(
      load(with(version_at, 2)),
      Contains("cluster.state: its format is version 2, and this release reads version 1"));
  CHECK_THROWS_WITH(load(with(version_at + 20, '!')),
                    Contains("cluster.state: its checksum is wrong"));
  CHECK_THROWS_WITH(load(""), Contains("cluster.state: it is not a cluster state file"));
  CHECK_THROWS_WITH(load(good.substr(0, good.size() / 2)), Contains("cluster.state: "));
}

}  // namespace
}  // namespace miniredis
