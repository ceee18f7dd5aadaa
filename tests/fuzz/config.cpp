// A config file is read as a redis.conf, whose import must be a valid file, and as TOML. If it is
// valid, the lines after "#set\n" are given to CONFIG SET, and what CONFIG REWRITE then writes must
// read back as the same settings. No server starts, so no path in the file is ever written to.

#include <fstream>

#include "config/configuration.hpp"
#include "config/encoding.hpp"
#include "config/error.hpp"
#include "config/redis_conf.hpp"
#include "config/toml_reader.hpp"
#include "tests/fuzz/fuzzing.hpp"

namespace miniredis {
namespace {

constexpr uint64_t total_memory = uint64_t{1} << 32;

void convert(std::string_view bytes) {
  std::string toml;
  try {
    toml = import_redis_conf(decode_file(std::string(bytes), "a").text, "a", total_memory);
  } catch (const ConfigError&) {
    return;
  }
  parse_config(toml, "imported", total_memory);
}

void read_and_rewrite(const std::string& path, std::string_view changes) {
  const auto load = [&] { return load_configuration({&path, 1}, {.total_memory = total_memory}); };
  auto loaded = load();
  auto* configuration = std::get_if<Configuration>(&loaded);
  if (configuration == nullptr) return;
  while (!changes.empty()) {
    std::string_view value = take_until(changes, "\n");
    const std::string name(take_until(value, " "));
    const std::pair pair(name, std::string(value));
    configuration->set({&pair, 1});
  }
  promise(!configuration->rewrite(), "a valid file can be rewritten");
  const auto again = load();
  promise(std::holds_alternative<Configuration>(again), "a rewritten file is valid");
  promise(list_settings(*std::get<Configuration>(again).settings()) ==
              list_settings(*configuration->settings()),
          "a rewritten file says what is in force");
}

void fuzz(std::string_view input) {
  static const ScratchFolder folder;
  const std::string path = folder.path() + "/miniredis.toml";
  const std::string_view file = take_until(input, "#set\n");
  convert(file);
  std::ofstream(path) << file;
  read_and_rewrite(path, input);
}

}  // namespace
}  // namespace miniredis

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  miniredis::fuzz(miniredis::as_text(data, size));
  return 0;
}
