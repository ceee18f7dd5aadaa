#include "keyspace/scripting/shebang.hpp"

#include <algorithm>
#include <span>

#include "protocol/inline_command.hpp"
#include "protocol/text.hpp"

namespace miniredis {
namespace {

constexpr std::string_view mark = "#!";

ScriptError read_flags(std::string_view list, ScriptFlags& flags) {
  if (list.empty()) return std::nullopt;
  for (size_t start = 0; start <= list.size();) {
    const std::string_view name = list.substr(start, list.find(',', start) - start);
    if (!flags.add(name)) return "ERR Unexpected flag in script shebang: " + std::string(name);
    start += name.size() + 1;
  }
  return std::nullopt;
}

}  // namespace

ScriptError read_script_shebang(std::string_view source, ScriptFlags& flags) {
  if (!source.starts_with(mark)) return std::nullopt;
  const size_t line_end = source.find('\n');
  if (line_end == std::string_view::npos) return "ERR Invalid script shebang";
  const auto words = split_inline_command(source.substr(0, line_end));
  if (!words) return "ERR Invalid engine in script shebang";
  if (words->front() != "#!lua")
    return "ERR Unexpected engine in script shebang: " + words->front();

  flags.are_declared = true;
  constexpr std::string_view option = "flags=";
  for (const std::string& word : std::span(*words).subspan(1)) {
    if (!word.starts_with(option)) return "ERR Unknown lua shebang option: " + word;
    if (auto error = read_flags(std::string_view(word).substr(option.size()), flags)) return error;
  }
  return std::nullopt;
}

ScriptError read_library_shebang(std::string_view source, std::string& name) {
  if (!source.starts_with(mark)) return "ERR Missing library metadata";
  const size_t line_end = source.find('\n');
  if (line_end == std::string_view::npos) return "ERR Invalid library metadata";
  const auto words = split_inline_command(source.substr(0, line_end));
  if (!words) return "ERR Invalid library metadata";

  constexpr std::string_view option = "name=";
  bool has_name = false;
  for (const std::string& word : std::span(*words).subspan(1)) {
    if (!equals_ignoring_case(word.substr(0, option.size()), option)) {
      return "ERR Invalid metadata value given: " + word;
    }
    if (has_name) return "ERR Invalid metadata value, name argument was given multiple times";
    has_name = true;
    name = word.substr(option.size());
  }
  if (!has_name) return "ERR Library name was not given";
  if (!is_valid_library_name(name)) return std::string(invalid_library_name);
  const std::string engine = words->front().substr(mark.size());
  if (!equals_ignoring_case(engine, "lua")) return "ERR Engine '" + engine + "' not found";
  return std::nullopt;
}

std::string_view without_shebang(std::string_view source) {
  return source.starts_with(mark) ? source.substr(source.find('\n')) : source;
}

bool is_valid_library_name(std::string_view name) {
  return !name.empty() && std::ranges::all_of(name, [](char c) {
    return (to_lower(c) >= 'a' && to_lower(c) <= 'z') || (c >= '0' && c <= '9') || c == '_';
  });
}

}  // namespace miniredis
