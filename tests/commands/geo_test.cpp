#include "commands/geo/geohash.hpp"
#include "store/random.hpp"
#include "tests/support/transcript.hpp"

#include <algorithm>
#include <cmath>

namespace miniredis {
namespace {

TEST_CASE_FIXTURE(Transcript, "positions and distances have Redis's digits") {
  CHECK(redis("GEOADD g 13.361389 38.115556 Palermo 15.087269 37.502669 Catania") == "2");
  CHECK(redis("ZSCORE g Palermo") == "3479099956230698");
  CHECK(redis("GEOPOS g Palermo Rome") == "[[13.36138933897018433, 38.11555639549629859], (nil)]");
  CHECK(redis("GEOHASH g Catania") == "[sqdtr74hyu0]");
  CHECK(redis("GEODIST g Palermo Catania") == "166274.1516");
  CHECK(redis("GEOSEARCH g FROMLONLAT 15 37 BYRADIUS 200 km DESC WITHDIST") ==
        "[[Palermo, 190.4424], [Catania, 56.4413]]");
  CHECK(redis("GEOSEARCHSTORE near g FROMMEMBER Catania BYBOX 400 100 km") == "1");
  CHECK(redis("GEOADD g 0 86 pole") == "ERR invalid longitude,latitude pair 0.000000,86.000000");
}

TEST_CASE_FIXTURE(Transcript, "a search crosses the date line and reaches the map's edge") {
  redis("GEOADD g 179.999 0 west 180 0 on -179.999 0 east");
  CHECK(redis("GEORADIUS g -179.99 0 5 km ASC") == "[east, on, west]");
  CHECK(redis("GEORADIUS g 0 0 inf km COUNT 1 DESC") == "[on]");
}

TEST_CASE("the cells that cover an area hold every point in it") {
  Random random(1);
  const auto between = [&](double low, double high) {
    return low + random.fraction() * (high - low);
  };
  size_t inside = 0;
  for (int round = 0; round < 20'000; ++round) {
    const double width = std::pow(10, between(0, 7.4));
    const bool is_box = round % 2 == 0;
    const GeoArea area{{between(-180, 180), between(-85, 85)},
                       is_box,
                       width,
                       is_box ? width * between(0.1, 2) : width};
    const double degrees = width / 50'000;
    const GeoPoint near{std::remainder(area.center.longitude + between(-degrees, degrees), 360),
                        area.center.latitude + between(-degrees, degrees) / 2};
    if (!near.is_on_map() || !area.meters_to(GeoPoint::of_score(near.score()))) continue;
    ++inside;
    const auto cells = area.covering_cells();
    REQUIRE(std::count_if(cells.begin(), cells.end(), [&](GeoCellScores cell) {
              return near.score() >= cell.min && near.score() < cell.max;
            }) == 1);
  }
  CHECK(inside > 5000);
}

}  // namespace
}  // namespace miniredis
