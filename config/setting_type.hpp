#pragma once

// The kind of value that a row of the settings table has. It turns text into a field of Settings
// and back, so every source (file, environment, flag, CONFIG SET) only has to give text.

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "config/settings.hpp"

namespace miniredis {

struct ParseRules {
  /// CONFIG SET takes exactly Redis's spellings. Elsewhere `true`, `+5` and `allkeys_lru` pass too.
  bool like_config_set = false;
  uint64_t total_memory = 0;
};

/// Why a value was refused, in CONFIG SET's words; nothing if it was taken.
using ValueRefusal = std::optional<std::string>;

/// How a value is written in TOML. `numbers` is text that may also be given as arrays.
enum class TomlShape : uint8_t { text, number, octal, boolean, list, numbers };

struct SettingType {
  std::function<ValueRefusal(std::string_view, Settings&, const ParseRules&)> parse;
  std::function<std::string(const Settings&)> print;  ///< For CONFIG GET.
  std::function<std::string(const Settings&)> spell;  ///< For the file, if not as printed.
  std::string allowed;                                ///< Completes "expected ...".
  TomlShape shape = TomlShape::text;
  bool has_items = false;  ///< So a flag may give it as several arguments.
  char separator = ' ';    ///< Between a list's items outside TOML.
};

/// Reads and writes one field. Any integer, bool or enum member converts to FieldAccess<int64_t>.
template <typename Value>
struct FieldAccess {
  using Getter = std::function<Value(const Settings&)>;
  using Setter = std::function<void(Settings&, const Value&)>;

  FieldAccess(Getter getter, Setter setter) : get(std::move(getter)), set(std::move(setter)) {}

  template <typename Member>
  FieldAccess(Member Settings::*member)  // NOLINT(google-explicit-constructor)
      : get([member](const Settings& from) { return static_cast<Value>(from.*member); }),
        set([member](Settings& to, const Value& value) {
          to.*member = static_cast<Member>(value);
        }) {}

  Getter get;
  Setter set;
};

}  // namespace miniredis
