#include <algorithm>
#include <deque>

#include "commands/geo/geo_commands.hpp"
#include "commands/geo/query.hpp"
#include "commands/growth.hpp"
#include "commands/sorted_sets/scores.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;
using Area = GeoSyntax::Area;

struct Match {
  std::string member;
  double score;
  double distance;  ///< In the query's unit.
};

struct Matches {
  std::deque<Match> list;
  size_t name_bytes = 0;

  size_t bytes() const { return list.size() * sizeof(Match) + name_bytes; }
};

void find_matches(const SortedSet& set, const GeoQuery& query, Matches& found) {
  const size_t enough = query.takes_first_found ? *query.count : SIZE_MAX;
  std::deque<Match>& matches = found.list;
  for (const auto [min, max] : query.area.covering_cells()) {
    const RankRange ranks{set.count_below_score(min, false), set.count_below_score(max, false)};
    set.walk(ranks, false, [&](ScoredMember at) {
      if (const auto meters = query.area.meters_to(GeoPoint::of_score(at.score))) {
        matches.push_back({std::string(at.member), at.score, *meters / query.unit_meters});
        found.name_bytes += at.member.size();
      }
      Pace::step(Pace::work_to_add);
      return matches.size() < enough;
    });
    if (matches.size() == enough) break;
  }
  if (query.order != GeoQuery::Order::any) {
    const bool nearest_first = query.order == GeoQuery::Order::nearest_first;
    std::sort(matches.begin(), matches.end(), [&](const Match& a, const Match& b) {
      Pace::step();
      if (a.distance == b.distance) return a.member < b.member;
      return nearest_first ? a.distance < b.distance : a.distance > b.distance;
    });
  }
  matches.resize(std::min(matches.size(), query.count.value_or(SIZE_MAX)));
}

void reply_matches(Reply reply, const std::deque<Match>& matches, const GeoQuery& query) {
  reply.array(matches.size());
  for (const Match& match : matches) {
    if (query.details() > 0) reply.array(1 + query.details());
    reply.element(match.member);
    Pace::step(query.details() * Pace::work_to_add);
    if (query.with_distance) reply_geo_distance(reply, match.distance);
    if (query.with_score) reply.integer(static_cast<int64_t>(match.score));
    if (query.with_position) reply_geo_point(reply, GeoPoint::of_score(match.score));
  }
}

template <Area area, bool may_store>
Status search(Call& call) {
  constexpr GeoSyntax syntax{area, may_store};
  const Slot source = call.read(call.arg(syntax.source_position()));
  if (!source.fits<SortedSet>()) return errors::wrong_type;
  const auto set = source.as<SortedSet>();
  const auto query = parse_geo_query(call, syntax, set);
  if (!query) return query.error();
  Matches matches;
  const Aside aside(matches, Aside::Use::scratch);
  if (set != nullptr) find_matches(*set, *query, matches);
  if (!query->destination) {
    reply_matches(call.reply(), matches.list, *query);
    return {};
  }
  Built<SortedSet> result(call);
  const SortedSetLimits limits = sorted_set_limits(call);
  for (const Match& match : matches.list) {
    result->insert({query->stores_distance ? match.distance : match.score, match.member}, limits);
  }
  return store_result(call, *query->destination, result,
                      area == Area::by_keywords ? "geosearchstore" : "georadiusstore");
}

/// The key after the last STORE or STOREDIST.
void find_destination(Words words, std::vector<size_t>& positions) {
  constexpr size_t first_option = 5;
  std::optional<size_t> destination;
  for (Arguments args(words.subspan(first_option)); args.more(); args.next()) {
    if (args.take("STORE", 1) || args.take("STOREDIST", 1))
      destination = words.size() - args.left();
  }
  if (destination) positions.push_back(*destination);
}

constexpr KeySearch stores_after_position[] = {{"STORE", 6}, {"STOREDIST", 6}};
constexpr KeySearch stores_after_member[] = {{"STORE", 5}, {"STOREDIST", 5}};

constexpr KeyPositions source_and_destination(std::span<const KeySearch> stores) {
  return {1, 1, 1, 0, find_destination, stores};
}

constexpr Command search_rows[] = {
    {.name = "geosearch",
     .arity = at_least(7),
     .keys = key_at(1),
     .flags = reads,
     .run = search<Area::by_keywords, false>,
     .usage = "key FROMMEMBER member|FROMLONLAT longitude latitude BYRADIUS radius unit|BYBOX "
              "width height unit [ASC|DESC] [COUNT count [ANY]] [WITHCOORD] [WITHDIST] [WITHHASH]",
     .summary = "Finds the members inside a circle or a box."},
    {.name = "geosearchstore",
     .arity = at_least(8),
     .keys = keys_between(1, 2),
     .key_use = {use::overwrite, use::read},
     .flags = writes | grows | whole_values,
     .run = search<Area::by_keywords, true>,
     .usage = "destination source FROMMEMBER member|FROMLONLAT longitude latitude BYRADIUS radius "
              "unit|BYBOX width height unit [ASC|DESC] [COUNT count [ANY]] [STOREDIST]",
     .summary = "Stores the members inside a circle or a box as a sorted set."},
    {.name = "georadius",
     .arity = at_least(6),
     .keys = source_and_destination(stores_after_position),
     .key_use = {use::read, use::overwrite},
     .flags = writes | grows | whole_values,
     .run = search<Area::around_point, true>,
     .usage = "key longitude latitude radius M|KM|FT|MI [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT "
              "count [ANY]] [ASC|DESC] [STORE key] [STOREDIST key]",
     .summary = "Finds the members near a position, and may store them."},
    {.name = "georadius_ro",
     .arity = at_least(6),
     .keys = key_at(1),
     .flags = reads,
     .run = search<Area::around_point, false>,
     .usage = "key longitude latitude radius M|KM|FT|MI [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT "
              "count [ANY]] [ASC|DESC]",
     .summary = "Finds the members near a position."},
    {.name = "georadiusbymember",
     .arity = at_least(5),
     .keys = source_and_destination(stores_after_member),
     .key_use = {use::read, use::overwrite},
     .flags = writes | grows | whole_values,
     .run = search<Area::around_member, true>,
     .usage = "key member radius M|KM|FT|MI [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] "
              "[ASC|DESC] [STORE key] [STOREDIST key]",
     .summary = "Finds the members near a member, and may store them."},
    {.name = "georadiusbymember_ro",
     .arity = at_least(5),
     .keys = key_at(1),
     .flags = reads,
     .run = search<Area::around_member, false>,
     .usage = "key member radius M|KM|FT|MI [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] "
              "[ASC|DESC]",
     .summary = "Finds the members near a member."},
};

}  // namespace

void add_geo_search_commands(CommandTable& table) { table.add("geo", search_rows); }

}  // namespace miniredis
