#pragma once

// The kinds of value that a row of the settings table can have. Each turns text into a field of
// Settings and back, so every source (file, environment, flag, CONFIG SET) only has to give text.

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "config/address.hpp"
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

struct ValueType {
  std::function<ValueRefusal(std::string_view, Settings&, const ParseRules&)> parse;
  std::function<std::string(const Settings&)> print;  ///< For CONFIG GET.
  std::function<std::string(const Settings&)> spell;  ///< For the file, if not as printed.
  std::string allowed;                                ///< Completes "expected ...".
  TomlShape shape = TomlShape::text;
  char separator = ' ';  ///< Between a list's items outside TOML.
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

struct IntegerLimits {
  int64_t min = 0;
  int64_t max = std::numeric_limits<int32_t>::max();
};

struct SizeLimits {
  uint64_t min = 0;
  uint64_t max = std::numeric_limits<uint64_t>::max();
};

ValueType integer_value(const FieldAccess<int64_t>& field, IntegerLimits limits = {});
/// CONFIG SET takes all of `accepted`, as Redis does, and moves it to the nearest useful value.
ValueType clamped_value(const FieldAccess<int64_t>& field, IntegerLimits useful,
                        IntegerLimits accepted);
ValueType file_mode_value(const FieldAccess<int64_t>& field);
ValueType yes_no_value(const FieldAccess<int64_t>& field);
/// The field holds an index into `names`. CONFIG SET's refusal lists `names_in_reply`, if given.
ValueType choice_value(const FieldAccess<int64_t>& field, std::vector<std::string_view> names,
                       std::string_view names_in_reply = {});
ValueType size_value(const FieldAccess<uint64_t>& field, SizeLimits limits = {});
/// A size, or a percentage of the machine's memory, which is then kept in `percent`.
ValueType size_or_share_value(uint64_t Settings::*bytes, double Settings::*percent);
ValueType client_memory_value(ClientMemory Settings::*field);
/// Any bytes.
ValueType text_value(const FieldAccess<std::string>& field);
ValueType path_value(const FieldAccess<std::string>& field);
ValueType list_value(const FieldAccess<std::vector<std::string>>& field, char separator);
/// A path that CONFIG GET shows absolute.
ValueType folder_value(const FieldAccess<std::string>& field);
/// A name without a folder.
ValueType file_name_value(const FieldAccess<std::string>& field);
/// Seconds and changes in turn, or "" for none.
ValueType save_points_value(std::vector<SavePoint> Settings::*field);
/// "host:port", or "" for none.
ValueType address_value(const FieldAccess<std::string>& field, PortIs port = PortIs::required);
ValueType address_list_value(const FieldAccess<std::vector<std::string>>& field);
/// A switch for what this server does not have, which can only be "no".
ValueType always_no_value(std::string_view reason);
/// `type`, or "" for none; `clear` empties the field.
ValueType optional_value(ValueType type, std::function<void(Settings&)> clear,
                         std::function<bool(const Settings&)> is_set);

}  // namespace miniredis
