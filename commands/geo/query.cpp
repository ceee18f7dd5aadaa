#include "commands/geo/query.hpp"

#include <fmt/core.h>

#include "commands/geo/geo_commands.hpp"
#include "store/types/sorted_set.hpp"

namespace miniredis {
namespace {

using Area = GeoSyntax::Area;

class QueryParser {
 public:
  QueryParser(Call& call, GeoSyntax syntax, const SortedSet* source)
      : call_(call),
        syntax_(syntax),
        source_(source),
        args_(call.args_from(syntax.source_position() + 1)) {}

  Result<GeoQuery> parse() {
    if (syntax_.has_destination_first()) query_.destination = call_.arg(1);
    Status status = take_leading_area();
    while (status && args_.more()) status = take_option();
    if (status) status = check_combination();
    if (!status) return status;
    return query_;
  }

 private:
  Status take_leading_area() {
    if (syntax_.area == Area::by_keywords) return {};
    if (syntax_.area == Area::around_member && source_ == nullptr) {
      // Without a key, Redis does not look at the member, the radius or the unit.
      args_ = Arguments(args_.rest().subspan(3));
      return {};
    }
    const Status center = syntax_.area == Area::around_point ? take_point() : take_member();
    return center ? take_radius() : center;
  }

  Status take_option() {
    if (syntax_.area == Area::by_keywords) {
      if (args_.take("FROMMEMBER", center_, 1)) return take_member();
      if (args_.take("FROMLONLAT", center_, 2)) return take_point();
      if (args_.take("BYRADIUS", shape_, 2)) return take_radius();
      if (args_.take("BYBOX", shape_, 3)) return take_box();
    }
    if (args_.take("COUNT", 1)) return take_count();
    if (args_.take("WITHDIST")) {
      query_.with_distance = true;
    } else if (args_.take("WITHHASH")) {
      query_.with_score = true;
    } else if (args_.take("WITHCOORD")) {
      query_.with_position = true;
    } else if (args_.take("ANY")) {
      query_.takes_first_found = true;
    } else if (args_.take("ASC")) {
      query_.order = GeoQuery::Order::nearest_first;
    } else if (args_.take("DESC")) {
      query_.order = GeoQuery::Order::farthest_first;
    } else if (!syntax_.may_store || !take_store_option()) {
      return errors::syntax;
    }
    return {};
  }

  bool take_store_option() {
    if (syntax_.has_destination_first()) return query_.stores_distance = args_.take("STOREDIST");
    query_.stores_distance = args_.take("STOREDIST", 1);
    if (!query_.stores_distance && !args_.take("STORE", 1)) return false;
    query_.destination = args_.next();
    return true;
  }

  Status take_count() {
    const auto count = to_integer(args_.next());
    if (!count) return count.error();
    if (*count <= 0) return Status::error("ERR COUNT must be > 0");
    query_.count = *count;
    return {};
  }

  Status take_point() {
    const auto point = take_geo_point(call_, args_);
    query_.area.center = *point;
    return point.error();
  }

  Status take_member() {
    const std::string_view member = args_.next();
    if (source_ == nullptr) return {};
    const auto score = source_->score_of(member);
    if (!score) return Status::error("ERR could not decode requested zset member");
    query_.area.center = GeoPoint::of_score(*score);
    return {};
  }

  Status take_radius() {
    const auto radius = to_double(args_.next(), Status::error("ERR need numeric radius"));
    if (!radius) return radius.error();
    if (*radius < 0) return Status::error("ERR radius cannot be negative");
    return take_unit_of(*radius, *radius);
  }

  Status take_box() {
    const auto width = to_double(args_.next(), Status::error("ERR need numeric width"));
    if (!width) return width.error();
    const auto height = to_double(args_.next(), Status::error("ERR need numeric height"));
    if (!height) return height.error();
    if (*width < 0 || *height < 0) return Status::error("ERR height or width cannot be negative");
    query_.area.is_box = true;
    return take_unit_of(*width / 2, *height / 2);
  }

  Status take_unit_of(double half_width, double half_height) {
    const auto unit = parse_geo_unit(args_.next());
    query_.unit_meters = *unit;
    query_.area.half_width_meters = half_width * *unit;
    query_.area.half_height_meters = half_height * *unit;
    return unit.error();
  }

  Status check_combination() {
    const bool by_keywords = syntax_.area == Area::by_keywords;
    if (query_.destination && query_.details() > 0) {
      return call_.fail(
          fmt::format("ERR {} is not compatible with WITHDIST, WITHHASH and WITHCOORD options",
                      by_keywords ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS"));
    }
    if (by_keywords && (center_.chosen.empty() || shape_.chosen.empty())) {
      return call_.fail(
          fmt::format("ERR exactly one of {} can be specified for {}",
                      center_.chosen.empty() ? "FROMMEMBER or FROMLONLAT" : "BYRADIUS and BYBOX",
                      call_.arg(0)));
    }
    if (query_.takes_first_found && !query_.count) {
      return Status::error("ERR the ANY argument requires COUNT argument");
    }
    if (query_.count && !query_.takes_first_found && query_.order == GeoQuery::Order::any) {
      query_.order = GeoQuery::Order::nearest_first;
    }
    return {};
  }

  Call& call_;
  GeoSyntax syntax_;
  const SortedSet* source_;
  Arguments args_;
  GeoQuery query_;
  OneOf center_;
  OneOf shape_;
};

}  // namespace

Result<GeoQuery> parse_geo_query(Call& call, GeoSyntax syntax, const SortedSet* source) {
  return QueryParser(call, syntax, source).parse();
}

}  // namespace miniredis
