#include "config/redis_conf.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>

#include "config/error.hpp"
#include "config/spelling.hpp"
#include "config/table.hpp"
#include "config/toml_writer.hpp"

namespace miniredis {
namespace {

/// Takes what follows a backslash between double quotes.
char take_escape(std::string_view& rest) {
  unsigned char byte = 0;
  if (rest.size() >= 3 && rest[0] == 'x' &&
      std::from_chars(rest.data() + 1, rest.data() + 3, byte, 16).ptr == rest.data() + 3) {
    rest.remove_prefix(3);
    return static_cast<char>(byte);
  }
  const char letter = rest[0];
  rest.remove_prefix(1);
  const size_t control = std::string_view("nrtba").find(letter);
  return control == std::string_view::npos ? letter : std::string_view("\n\r\t\b\a")[control];
}

/// Nothing if a quote is left open.
std::optional<std::string> take_word(std::string_view& rest) {
  std::string word;
  char quote = 0;
  while (!rest.empty()) {
    const char letter = rest[0];
    rest.remove_prefix(1);
    if (quote == 0 && (letter == ' ' || letter == '\t')) break;
    if (quote == 0 && (letter == '"' || letter == '\'')) {
      quote = letter;
    } else if (quote != 0 && letter == quote) {
      return word;
    } else if (letter == '\\' && !rest.empty() &&
               (quote == '"' || (quote == '\'' && rest[0] == '\''))) {
      word += take_escape(rest);
    } else {
      word += letter;
    }
  }
  return quote == 0 ? std::optional(word) : std::nullopt;
}

class RedisConfImporter {
 public:
  explicit RedisConfImporter(uint64_t total_memory) : rules_{.total_memory = total_memory} {}

  void add(const std::vector<std::string>& words, size_t line) {
    const auto* row = find_row(settings_table(), words[0]);
    if (row == nullptr) {
      const bool include = ascii_lowered(words[0]) == "include";
      leave_out(words[0], line, include ? "import that file too" : "no such setting");
      return;
    }
    auto text = fmt::format("{}", fmt::join(words.begin() + 1, words.end(), " "));
    if (const auto earlier = carried_.find(row->name); earlier != carried_.end())
      text = row->repeated(earlier->second, text);
    Settings changed = settings_;
    if (row->value.parse(text, changed, rules_)) {
      leave_out(words[0], line, "expected " + row->value.allowed);
      return;
    }
    settings_ = std::move(changed);
    carried_[row->name] = text;
  }

  std::string toml(std::string_view path) const {
    auto text = fmt::format("# Imported from {}.\n\n", quoted_for_message(path));
    for (const auto& row : settings_table()) {
      if (!carried_.contains(row.name)) continue;
      text += fmt::format("{} = {}\n", row.name, toml_value_of(row, settings_));
    }
    if (!carried_.contains("bind")) {
      text += "\n# With no bind, Redis listens on every address, but miniredis on 127.0.0.1.\n";
    }
    return left_out_.empty() ? text : text + "\n# Not carried over:\n" + left_out_;
  }

 private:
  /// Values stay out of the comment, since several directives hold passwords.
  void leave_out(std::string_view directive, size_t line, std::string_view reason) {
    left_out_ += fmt::format("#   line {}, {}: {}\n", line, quoted_for_message(directive), reason);
  }

  ParseRules rules_;
  Settings settings_;
  std::map<std::string, std::string> carried_;
  std::string left_out_;
};

}  // namespace

std::vector<std::string> redis_conf_words(std::string_view line, const std::string& place) {
  std::vector<std::string> words;
  for (line = without_padding(line); !line.empty(); line = without_padding(line)) {
    auto word = take_word(line);
    if (!word) throw ConfigError(place + ": the closing quote is missing");
    words.push_back(std::move(*word));
  }
  return words;
}

std::string import_redis_conf(std::string_view text, std::string_view path, uint64_t total_memory) {
  RedisConfImporter importer(total_memory);
  for (size_t number = 1; !text.empty(); ++number) {
    const size_t end = std::min(text.find('\n'), text.size() - 1) + 1;
    const auto line = without_padding(text.substr(0, end));
    text.remove_prefix(end);
    if (line.empty() || line.starts_with('#')) continue;
    const auto place = fmt::format("{}:{}", path, number);
    const auto words = redis_conf_words(line, place);
    if (words[0].find('=') != std::string::npos || (words.size() > 2 && words[1] == "=")) {
      throw ConfigError(place + ": this is TOML, not a redis.conf; give it with --config");
    }
    importer.add(words, number);
  }
  return importer.toml(path);
}

}  // namespace miniredis
