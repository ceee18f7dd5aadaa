#pragma once

#include <map>
#include <string>
#include <string_view>
#include <utility>

namespace miniredis {

/// A key and its database.
using KeyName = std::pair<int, std::string>;
using KeyView = std::pair<int, std::string_view>;

struct KeyOrder {
  using is_transparent = void;  // NOLINT(readability-identifier-naming)
  bool operator()(KeyView a, KeyView b) const { return a < b; }
};

/// Ordered, so that one database's keys lie together and clients cannot force collisions.
template <class T>
using KeyMap = std::map<KeyName, T, KeyOrder>;

template <class T, class Visit>
void for_each_in_db(KeyMap<T>& map, int db, Visit visit) {
  for (auto at = map.lower_bound(KeyView{db, ""}); at != map.end() && at->first.first == db; ++at) {
    visit(at->first.second, at->second);
  }
}

}  // namespace miniredis
