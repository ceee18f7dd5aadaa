#include <fmt/core.h>

#include "commands/geo/geo_commands.hpp"
#include "commands/sorted_sets/scores.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {

Result<GeoPoint> take_geo_point(Call& call, Arguments& args) {
  const auto longitude = to_double(args.next());
  const auto latitude = to_double(args.next());
  if (!longitude || !latitude) return errors::not_a_float;
  if (const GeoPoint point{*longitude, *latitude}; point.is_on_map()) return point;
  return call.fail(
      fmt::format("ERR invalid longitude,latitude pair {:f},{:f}", *longitude, *latitude));
}

Result<double> parse_geo_unit(std::string_view unit) {
  constexpr std::pair<std::string_view, double> units[] = {
      {"M", 1}, {"KM", 1000}, {"FT", 0.3048}, {"MI", 1609.34}};
  for (const auto& [name, meters] : units) {
    if (equals_ignoring_case(unit, name)) return meters;
  }
  return Status::error("ERR unsupported unit provided. please use M, KM, FT, MI");
}

/// Coordinates have 17 decimals, where other doubles have 17 digits.
void reply_geo_point(Reply reply, GeoPoint point) {
  reply.array(2);
  for (const double degrees : {point.longitude, point.latitude}) {
    const std::string text = plain_decimal(degrees);
    reply.is_resp3() ? reply.raw("," + text + "\r\n") : reply.bulk(text);
  }
}

void reply_geo_distance(Reply reply, double distance) {
  reply.bulk(fmt::format("{:.4f}", distance));
}

namespace {

using namespace flag;

std::optional<GeoPoint> position_of(const Slot& slot, std::string_view member) {
  const auto score = slot.exists() ? slot.as<SortedSet>()->score_of(member) : std::nullopt;
  return score ? std::optional(GeoPoint::of_score(*score)) : std::nullopt;
}

ScoreUpdate take_geoadd_options(Arguments& args) {
  ScoreUpdate how;
  while (true) {
    if (args.take("NX")) {
      how.only_new = true;
    } else if (args.take("XX")) {
      how.only_existing = true;
    } else if (args.take("CH")) {
      how.counts_changes = true;
    } else {
      return how;
    }
  }
}

std::optional<NetGrowth> growth_of_geoadd(const Call& call) {
  Arguments args = call.args_from(2);
  const ScoreUpdate how = take_geoadd_options(args);
  return growth_of_rescoring(call, args.rest(), 3, how);
}

Status geoadd(Call& call) {
  Arguments args = call.args_from(2);
  const ScoreUpdate how = take_geoadd_options(args);
  if (!args.more() || args.left() % 3 != 0 || (how.only_new && how.only_existing)) {
    return errors::syntax;
  }
  std::vector<ScoredMember> members(args.left() / 3);
  for (ScoredMember& member : members) {
    const auto point = take_geo_point(call, args);
    if (!point) return point.error();
    member = {point->score(), args.next()};
  }
  return update_scores(call, members, how);
}

/// Replies with an array, calling `write(position)` for each member named.
template <class Write>
Status reply_positions(Call& call, Write write) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  call.reply().array(call.size() - 2);
  for (const std::string_view member : call.words().subspan(2)) write(position_of(slot, member));
  return {};
}

Status geopos(Call& call) {
  return reply_positions(call, [&](std::optional<GeoPoint> point) {
    point ? reply_geo_point(call.reply(), *point) : call.reply().null_array();
  });
}

Status geohash(Call& call) {
  return reply_positions(call, [&](std::optional<GeoPoint> point) {
    point ? call.reply().bulk(point->geohash()) : call.reply().null();
  });
}

Status geodist(Call& call) {
  if (call.size() > 5) return errors::syntax;
  const auto unit = parse_geo_unit(call.size() == 5 ? call.arg(4) : "M");
  if (!unit) return unit.error();
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  const auto from = position_of(slot, call.arg(2));
  const auto to = position_of(slot, call.arg(3));
  if (from && to) {
    reply_geo_distance(call.reply(), meters_between(*from, *to) / *unit);
  } else {
    call.reply().null();
  }
  return {};
}

constexpr Command positions_rows[] = {
    {.name = "geoadd",
     .arity = at_least(5),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | sizes_itself,
     .room = replacing(growth_of_geoadd),
     .run = geoadd,
     .usage = "key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]",
     .summary = "Adds members to a sorted set with their positions as scores."},
    {.name = "geopos",
     .arity = at_least(2),
     .keys = key_at(1),
     .flags = reads,
     .run = geopos,
     .usage = "key [member ...]",
     .summary = "Returns the longitude and latitude of members."},
    {.name = "geohash",
     .arity = at_least(2),
     .keys = key_at(1),
     .flags = reads,
     .run = geohash,
     .usage = "key [member ...]",
     .summary = "Returns the positions of members as standard geohashes."},
    {.name = "geodist",
     .arity = at_least(4),
     .keys = key_at(1),
     .flags = reads,
     .run = geodist,
     .usage = "key member1 member2 [M|KM|FT|MI]",
     .summary = "Measures the distance between two members."},
};

}  // namespace

void add_geo_position_commands(CommandTable& table) { table.add("geo", positions_rows); }

}  // namespace miniredis
