#include "tests/config/fixture.hpp"

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "config/files.hpp"

namespace miniredis {
namespace {

std::string without(std::string text, const std::string& part) {
  while (mentions(text, part)) text.erase(text.find(part), part.size());
  return text;
}

}  // namespace

ConfigFixture::ConfigFixture()
    : folder(std::filesystem::temp_directory_path() / "miniredis-config-XXXXXX") {
  REQUIRE(::mkdtemp(folder.data()) != nullptr);
  path = folder + "/a.toml";
}

ConfigFixture::~ConfigFixture() {
  std::error_code ignored;
  std::filesystem::remove_all(folder, ignored);
}

void ConfigFixture::write(const std::string& contents) const { std::ofstream(path) << contents; }

std::string ConfigFixture::read() const { return read_small_file(path); }

std::string ConfigFixture::run(const std::vector<std::string>& arguments) {
  auto loaded = load_configuration(arguments, environment);
  if (const auto* exit = std::get_if<StartupExit>(&loaded)) {
    status = exit->status;
    configuration.reset();
    return without(without(exit->text, folder + "/"), "miniredis: ");
  }
  configuration = std::move(std::get<Configuration>(loaded));
  return "OK";
}

std::string ConfigFixture::start(const std::string& contents, std::vector<std::string> flags) {
  write(contents);
  flags.insert(flags.begin(), path);
  return run(flags);
}

std::string ConfigFixture::get(const std::string& name) const {
  for (const auto& [listed, value] : list_settings(*configuration.value().settings())) {
    if (listed == name) return value;
  }
  return "(no such setting)";
}

std::string ConfigFixture::set(const std::vector<std::pair<std::string, std::string>>& pairs) {
  return configuration.value().set(pairs).value_or("OK");
}

std::string ConfigFixture::set(const std::string& name, const std::string& value) {
  return set({std::pair(name, value)});
}

std::string ConfigFixture::rewrite() {
  return without(configuration.value().rewrite().value_or("OK"), folder + "/");
}

std::string ConfigFixture::reload() {
  const auto outcome = configuration.value().reload();
  std::string text = outcome.error.value_or("");
  for (const auto& note : outcome.notes) text += note + "\n";
  return without(text, folder + "/");
}

}  // namespace miniredis
