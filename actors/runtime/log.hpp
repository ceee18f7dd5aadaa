#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "config/settings.hpp"

namespace spdlog {
class logger;
}

namespace miniredis {

/// The server's log. Safe to use from any thread.
class Log {
 public:
  /// Discards everything.
  Log() = default;
  /// Appends to the file, or writes to standard output if there is none. Throws if it cannot.
  Log(const std::string& file, LogLevel level);

  void set_level(LogLevel level) const;

  /// One line: control characters in `text` are escaped, so that it cannot forge another.
  void write(LogLevel level, std::string_view text) const;
  void verbose(std::string_view text) const { write(LogLevel::verbose, text); }
  void notice(std::string_view text) const { write(LogLevel::notice, text); }
  void warning(std::string_view text) const { write(LogLevel::warning, text); }

 private:
  std::shared_ptr<spdlog::logger> logger_;
};

}  // namespace miniredis
