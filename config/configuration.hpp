#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "config/environment.hpp"
#include "config/settings.hpp"

namespace miniredis {

/// The process should print `text`, which ends in a newline, and exit without serving.
/// The text belongs on standard output if the status is 0, and on standard error otherwise.
struct StartupExit {
  int status = 0;
  std::string text;
};

struct ReloadOutcome {
  std::optional<std::string> error;  ///< If set, nothing has changed.
  std::vector<std::string> notes;    ///< Lines for the log.
};

/// The settings in force, and where they came from.
class Configuration {
 public:
  struct State;

  explicit Configuration(std::unique_ptr<State> state);
  Configuration(Configuration&&) noexcept;
  Configuration& operator=(Configuration&&) noexcept;
  ~Configuration();

  /// A snapshot that never changes: each change makes a new one.
  std::shared_ptr<const Settings> settings() const;

  /// The file's absolute path, or empty if there is none.
  const std::string& file() const;

  /// Lines for the log about what the start did not use.
  const std::vector<std::string>& warnings() const;

  /// CONFIG SET: applies all pairs, or none and returns the error reply ("ERR ...").
  std::optional<std::string> set(std::span<const std::pair<std::string, std::string>> pairs);

  /// CONFIG REWRITE: makes the file say what is in force, or returns the error reply.
  std::optional<std::string> rewrite();

  /// SIGHUP: applies what has changed in the file since it was last read or written.
  ReloadOutcome reload();

 private:
  std::unique_ptr<State> state_;
};

/// Reads the flags (without the program's name), the environment and the file.
std::variant<Configuration, StartupExit> load_configuration(std::span<const std::string> arguments,
                                                            const Environment& environment);

}  // namespace miniredis
