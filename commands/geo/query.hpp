#pragma once

#include <optional>

#include "commands/geo/geohash.hpp"
#include "keyspace/core/call.hpp"

namespace miniredis {

class SortedSet;

/// The six search commands differ only in how they are spelled.
struct GeoSyntax {
  enum class Area : uint8_t { around_point, around_member, by_keywords };

  Area area = Area::by_keywords;
  bool may_store = false;

  /// GEOSEARCHSTORE names its destination first; GEORADIUS does so in an option.
  bool has_destination_first() const { return area == Area::by_keywords && may_store; }
  size_t source_position() const { return has_destination_first() ? 2 : 1; }
};

struct GeoQuery {
  enum class Order : uint8_t { any, nearest_first, farthest_first };

  GeoArea area;
  double unit_meters = 1;
  Order order = Order::any;
  std::optional<size_t> count;
  bool takes_first_found = false;
  bool with_distance = false;
  bool with_score = false;
  bool with_position = false;
  std::optional<std::string_view> destination;
  bool stores_distance = false;

  size_t details() const {
    return size_t{with_distance} + size_t{with_score} + size_t{with_position};
  }
};

/// `source` is null if the key is missing.
Result<GeoQuery> parse_geo_query(Call& call, GeoSyntax syntax, const SortedSet* source);

}  // namespace miniredis
