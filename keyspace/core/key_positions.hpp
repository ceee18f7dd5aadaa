#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "protocol/requests.hpp"

namespace miniredis {

/// What a command does with a key, in the words of COMMAND INFO's key specs.
namespace use {
constexpr std::string_view inspect = "RO";
constexpr std::string_view read = "RO access";
constexpr std::string_view read_and_cache = "RW access";
constexpr std::string_view read_and_update = "RW access update";
constexpr std::string_view read_and_insert = "RW access insert";
constexpr std::string_view take = "RW access delete";
constexpr std::string_view update = "RW update";
constexpr std::string_view insert = "RW insert";
constexpr std::string_view trim = "RW delete";
constexpr std::string_view overwrite = "OW update";
constexpr std::string_view create = "OW insert";
constexpr std::string_view remove = "RM delete";
}  // namespace use

/// Left out, it is `use::read` for a command that reads and `use::read_and_update` for any other.
struct KeyUse {
  std::string_view first;
  std::string_view others;  ///< Empty if they are used as the first is.
  /// For a command whose options decide: how these words use the first key.
  std::string_view (*by_options)(Words words) = nullptr;
};

/// Tells cluster clients where to look for keys that have no fixed place.
struct KeySearch {
  std::string_view keyword;  ///< Empty if only the server can find them.
  int from = 0;              ///< The first word that may be the keyword.
  bool takes_half = false;   ///< The first half of the words after it are keys, not just one.
  std::string_view use;      ///< Empty if they are used as the row says.
};

/// Which of a command's words are keys.
struct KeyPositions {
  int first = 0;  ///< 0 if there is no fixed range.
  int last = 0;   ///< Negative counts from the end.
  int step = 0;
  int count_at = 0;  ///< If not 0, this word is the number of keys that follow it.
  /// Adds keys that only parsing can find, such as the one after STORE.
  void (*find_more)(Words words, std::vector<size_t>& positions) = nullptr;
  std::span<const KeySearch> searches;  ///< What `find_more` does, as data.

  bool is_movable() const { return count_at != 0 || find_more != nullptr; }
  bool has_any() const { return first != 0 || is_movable(); }

  /// Appends the positions. The arity must be right; a bad count adds none.
  void find(Words words, std::vector<size_t>& positions) const;
};

constexpr KeyPositions key_at(int position) { return {position, position, 1}; }
constexpr KeyPositions keys_between(int first, int last, int step = 1) {
  return {first, last, step};
}
constexpr KeyPositions keys_counted_at(int position) { return {.count_at = position}; }

}  // namespace miniredis
