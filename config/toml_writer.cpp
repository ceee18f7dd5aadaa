#include "config/toml_writer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/encoding.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

std::string toml_string(std::string_view text) {
  std::string quoted = "\"";
  for (std::string_view rest = text; !rest.empty();) {
    const auto character = take_code_point(rest);
    if (!character) {
      const std::vector<unsigned char> bytes(text.begin(), text.end());
      return fmt::format("{{ hex = \"{:02x}\" }}", fmt::join(bytes, ""));
    }
    const uint32_t code = *character;
    if (code > 0xffff) {
      quoted += fmt::format("\\U{:08X}", code);
    } else if (code < ' ' || code > '~') {
      quoted += fmt::format("\\u{:04X}", code);
    } else {
      if (code == '"' || code == '\\') quoted += '\\';
      quoted += static_cast<char>(code);
    }
  }
  return quoted + '"';
}

bool fits_toml_integer(std::string_view text) {
  constexpr size_t max_digits = 18;
  if (text.starts_with('-')) text.remove_prefix(1);
  return !text.empty() && text.size() <= max_digits &&
         text.find_first_not_of("0123456789") == std::string_view::npos;
}

class ConfigEditor {
 public:
  ConfigEditor(std::string_view text, const ParsedConfig& parsed, const Settings& wanted)
      : text_(text),
        newline_(text.find("\r\n") == std::string_view::npos ? "\n" : "\r\n"),
        parsed_(parsed),
        current_(parsed.settings),
        wanted_(wanted) {
    current_.namespaces.resize(wanted.namespaces.size());
  }

  std::string edit() && {
    update(settings_table(), parsed_.top_level);
    for (size_t index = 0; index < wanted_.namespaces.size(); ++index) {
      if (index < parsed_.namespaces.size()) {
        update(namespace_rows(wanted_, index), parsed_.namespaces[index]);
      } else {
        add_line(text_.size(), "");
        add_line(text_.size(), "[[namespace]]");
        add_line(text_.size(), "name = " + toml_string(wanted_.namespaces[index].name));
        update(namespace_rows(wanted_, index), {.last_value_end = text_.size()});
      }
    }
    return edited_text();
  }

 private:
  struct Edit {
    TextSpan span;
    std::string text;
    bool starts_line = false;
  };

  void update(const SettingRows& rows, const TableEnd& table) {
    for (const auto& row : rows) {
      if (row.spell(current_) == row.spell(wanted_)) continue;
      const auto value = toml_value_of(row, wanted_);
      if (const auto found = parsed_.values.find(row.name); found != parsed_.values.end()) {
        replace_value(found->second, value);
      } else {
        add_key(table, row.name.substr(row.name.rfind('.') + 1) + " = " + value);
      }
    }
  }

  void replace_value(TextSpan value, const std::string& text) {
    // Comments between the items of an array move above its key.
    const size_t line_start = text_.rfind('\n', value.begin) + 1;
    for (const auto& [begin, end] : parsed_.comments) {
      if (begin > value.begin && begin < value.end) {
        add_line(line_start, std::string(text_.substr(begin, end - begin)));
      }
    }
    edits_.push_back({.span = value, .text = text});
  }

  void add_key(const TableEnd& table, const std::string& assignment) {
    const size_t end = table.last_value_end;
    if (table.is_inline) {
      edits_.push_back({.span = {end, end}, .text = ", " + assignment});
    } else if (end == 0) {
      add_line(parsed_.namespaces.empty() ? text_.size() : 0, assignment);
    } else {
      const size_t line_end = text_.find('\n', end);
      add_line(line_end == std::string_view::npos ? text_.size() : line_end + 1, assignment);
    }
  }

  void add_line(size_t at, const std::string& line) {
    edits_.push_back({.span = {at, at}, .text = line + newline_, .starts_line = true});
  }

  std::string edited_text() {
    std::stable_sort(edits_.begin(), edits_.end(), [](const Edit& left, const Edit& right) {
      return left.span.begin < right.span.begin;
    });
    std::string result;
    size_t copied = 0;
    for (const auto& edit : edits_) {
      result += text_.substr(copied, edit.span.begin - copied);
      if (edit.starts_line && !result.empty() && !result.ends_with('\n')) result += newline_;
      result += edit.text;
      copied = edit.span.end;
    }
    return result.append(text_.substr(copied));
  }

  std::string_view text_;
  std::string newline_;
  const ParsedConfig& parsed_;
  Settings current_;
  const Settings& wanted_;
  std::vector<Edit> edits_;
};

}  // namespace

std::string toml_value_of(const SettingRow& row, const Settings& settings) {
  auto text = row.spell(settings);
  const auto shape = row.value.shape;
  if (shape == TomlShape::boolean) return text == "yes" ? "true" : "false";
  if (shape == TomlShape::number && fits_toml_integer(text)) return text;
  if (shape != TomlShape::list) return toml_string(text);
  auto items = split_items(text, row.value.separator);
  std::transform(items.begin(), items.end(), items.begin(), toml_string);
  return fmt::format("[{}]", fmt::join(items, ", "));
}

std::string edit_config(std::string_view text, const ParsedConfig& parsed, const Settings& wanted) {
  return ConfigEditor(text, parsed, wanted).edit();
}

}  // namespace miniredis
