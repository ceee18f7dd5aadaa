#pragma once

#include "commands/geo/geohash.hpp"
#include "keyspace/core/call.hpp"

namespace miniredis {

void add_geo_position_commands(CommandTable& table);
void add_geo_search_commands(CommandTable& table);

/// Reads "longitude latitude".
Result<GeoPoint> take_geo_point(Call& call, Arguments& args);
/// How many meters make one M, KM, FT or MI.
Result<double> parse_geo_unit(std::string_view unit);

void reply_geo_point(Reply reply, GeoPoint point);
void reply_geo_distance(Reply reply, double distance);

}  // namespace miniredis
