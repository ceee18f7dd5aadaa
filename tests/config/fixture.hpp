#pragma once

#include <doctest/doctest.h>

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "config/configuration.hpp"

namespace miniredis {

/// A configuration, with a scratch folder for its file.
struct ConfigFixture {
  ConfigFixture();
  ConfigFixture(const ConfigFixture&) = delete;
  ConfigFixture& operator=(const ConfigFixture&) = delete;
  ~ConfigFixture();

  void write(const std::string& contents) const;
  std::string read() const;

  /// "OK" if the server would start; otherwise what it prints, without the scratch folder's name.
  std::string run(const std::vector<std::string>& arguments);
  /// Like run(), with a file that holds `contents` before the flags.
  std::string start(const std::string& contents, std::vector<std::string> flags = {});

  std::string get(const std::string& name) const;
  std::string set(const std::vector<std::pair<std::string, std::string>>& pairs);
  std::string set(const std::string& name, const std::string& value);
  std::string rewrite();
  /// The error or the notes, a line each.
  std::string reload();

  std::string folder;
  std::string path;
  Environment environment{.total_memory = uint64_t{4} << 30};
  std::optional<Configuration> configuration;
  int status = 0;
};

inline bool mentions(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

}  // namespace miniredis
