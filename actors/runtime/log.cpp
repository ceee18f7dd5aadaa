#include "actors/runtime/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/basic_file_sink.h>
#include <spdlog/sinks/stdout_sinks.h>

namespace miniredis {
namespace {

/// The four levels are in the same order as spdlog's first four.
spdlog::level::level_enum spdlog_level(LogLevel level) {
  return static_cast<spdlog::level::level_enum>(level);
}

spdlog::sink_ptr open_sink(const std::string& file) {
  if (file.empty()) return std::make_shared<spdlog::sinks::stdout_sink_mt>();
  return std::make_shared<spdlog::sinks::basic_file_sink_mt>(file);
}

}  // namespace

Log::Log(const std::string& file, LogLevel level)
    : logger_(std::make_shared<spdlog::logger>("miniredis", open_sink(file))) {
  logger_->set_pattern("%Y-%m-%dT%H:%M:%S.%e%z %v");
  logger_->flush_on(spdlog::level::trace);
  set_level(level);
}

void Log::set_level(LogLevel level) const {
  if (logger_) logger_->set_level(spdlog_level(level));
}

void Log::write(LogLevel level, std::string_view text) const {
  if (!logger_ || !logger_->should_log(spdlog_level(level))) return;
  std::string line = fmt::format("{}: ", name_of(level));
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    byte < ' ' || byte == 0x7f ? line += fmt::format("\\x{:02x}", byte) : line += c;
  }
  logger_->log(spdlog_level(level), spdlog::string_view_t(line));
}

}  // namespace miniredis
