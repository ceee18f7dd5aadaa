#include "commands/geo/geohash.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string_view>

namespace miniredis {
namespace {

constexpr int finest_bits = 26;
constexpr double earth_radius_meters = 6372797.560856;
constexpr double half_equator_meters = 20037726.37;
constexpr double radians_per_degree = std::numbers::pi / 180;

/// Runs from -limit to limit degrees, in 2^bits cells.
struct Axis {
  double limit;

  uint32_t cell_of(double degrees, int bits) const {
    return static_cast<uint32_t>(std::ldexp((degrees + limit) / (2 * limit), bits));
  }
  double start_of(double cell, int bits) const {
    return -limit + std::ldexp(cell, -bits) * (2 * limit);
  }
  double center_of(uint32_t cell) const {
    const double center = (start_of(cell, finest_bits) + start_of(cell + 1.0, finest_bits)) / 2;
    return std::clamp(center, -limit, limit);
  }
};

constexpr Axis columns{180};
constexpr Axis rows{85.05112878};
constexpr Axis rows_to_poles{90};

/// Moves bit n to bit 2n.
uint64_t spread(uint64_t bits) {
  bits = (bits | bits << 16) & 0x0000ffff0000ffff;
  bits = (bits | bits << 8) & 0x00ff00ff00ff00ff;
  bits = (bits | bits << 4) & 0x0f0f0f0f0f0f0f0f;
  bits = (bits | bits << 2) & 0x3333333333333333;
  return (bits | bits << 1) & 0x5555555555555555;
}

/// Moves bit 2n to bit n.
uint32_t gather(uint64_t bits) {
  bits &= 0x5555555555555555;
  bits = (bits | bits >> 1) & 0x3333333333333333;
  bits = (bits | bits >> 2) & 0x0f0f0f0f0f0f0f0f;
  bits = (bits | bits >> 4) & 0x00ff00ff00ff00ff;
  bits = (bits | bits >> 8) & 0x0000ffff0000ffff;
  return static_cast<uint32_t>(bits | bits >> 16);
}

uint64_t interleave(uint32_t column, uint32_t row) { return spread(column) << 1 | spread(row); }

double radians(double degrees) { return degrees * radians_per_degree; }

double meters_between_latitudes(double from, double to) {
  return earth_radius_meters * std::abs(radians(to) - radians(from));
}

/// One axis of a search: the degrees that the area spans, and where its centre lies.
struct Extent {
  Axis axis;
  double center;
  double reach;

  uint32_t own_cell(int bits) const {
    return std::min(axis.cell_of(center, bits), (1U << bits) - 1);
  }
  bool reaches_edge() const { return std::abs(center) + reach >= axis.limit; }

  /// Whether the area goes further than `cells` cells from the centre's, toward one side.
  bool passes(int side, int cells, int bits) const {
    const double own = own_cell(bits);
    return side > 0 ? axis.start_of(own + 1 + cells, bits) <= center + reach
                    : axis.start_of(own - cells, bits) >= center - reach;
  }
  bool passes_neighbours(int bits) const { return passes(1, 1, bits) || passes(-1, 1, bits); }

  /// The cell on that side (or 0 for its own), round the edge of the map, if the area enters it.
  std::optional<uint32_t> cell_toward(int side, int bits) const {
    const uint32_t own = own_cell(bits);
    if (side == 0) return own;
    if (bits > 1 && !passes(side, 0, bits)) return std::nullopt;
    return (own + static_cast<uint32_t>(side)) & ((1U << bits) - 1);
  }
};

/// A first guess at the grid whose cells are about as wide as the area.
int bits_for(double radius_meters, double latitude) {
  if (radius_meters == 0) return finest_bits;
  int bits = static_cast<int>(
                 std::ceil(std::clamp(std::log2(half_equator_meters / radius_meters), 0.0, 64.0))) -
             1;
  // Columns narrow toward the poles.
  for (const double degrees : {66, 80}) {
    if (std::abs(latitude) > degrees) --bits;
  }
  return std::clamp(bits, 1, finest_bits);
}

}  // namespace

GeoPoint GeoPoint::of_score(double score) {
  // ZADD can give a member any score at all.
  const auto bits = static_cast<uint64_t>(static_cast<int64_t>(std::clamp(score, -0x1p62, 0x1p62)));
  return {columns.center_of(gather(bits >> 1)), rows.center_of(gather(bits))};
}

bool GeoPoint::is_on_map() const {
  return std::abs(longitude) <= columns.limit && std::abs(latitude) <= rows.limit;
}

double GeoPoint::score() const {
  return static_cast<double>(
      interleave(columns.cell_of(longitude, finest_bits), rows.cell_of(latitude, finest_bits)));
}

std::string GeoPoint::geohash() const {
  constexpr std::string_view alphabet = "0123456789bcdefghjkmnpqrstuvwxyz";
  const uint64_t bits = interleave(columns.cell_of(longitude, finest_bits),
                                   rows_to_poles.cell_of(latitude, finest_bits));
  std::string text;
  for (int shift = 2 * finest_bits - 5; shift >= 0; shift -= 5)
    text += alphabet[bits >> shift & 31];
  return text + '0';  // 52 bits fill only ten characters.
}

double meters_between(GeoPoint from, GeoPoint to) {
  const double across = std::sin((radians(to.longitude) - radians(from.longitude)) / 2);
  if (across == 0) return meters_between_latitudes(from.latitude, to.latitude);
  const double start = radians(from.latitude);
  const double end = radians(to.latitude);
  const double along = std::sin((end - start) / 2);
  const double haversine = along * along + std::cos(start) * std::cos(end) * across * across;
  return 2 * earth_radius_meters * std::asin(std::sqrt(std::min(haversine, 1.0)));
}

std::optional<double> GeoArea::meters_to(GeoPoint point) const {
  if (is_box && (meters_between_latitudes(point.latitude, center.latitude) > half_height_meters ||
                 meters_between(point, {center.longitude, point.latitude}) > half_width_meters)) {
    return std::nullopt;
  }
  const double meters = meters_between(center, point);
  return is_box || meters <= half_width_meters ? std::optional(meters) : std::nullopt;
}

std::vector<GeoCellScores> GeoArea::covering_cells() const {
  const Extent north{rows, center.latitude,
                     half_height_meters / earth_radius_meters / radians_per_degree};
  // A width spans the most degrees at the edge that is nearest to a pole.
  const double edge = std::min(std::abs(center.latitude) + north.reach, 90.0);
  const double half_angle = std::min(half_width_meters / earth_radius_meters, std::numbers::pi) / 2;
  const double sine = std::min(std::sin(half_angle) / std::cos(radians(edge)), 1.0);
  const Extent east{columns, center.longitude, 2 * std::asin(sine) / radians_per_degree};

  int bits =
      bits_for(is_box ? std::hypot(half_width_meters, half_height_meters) : half_width_meters,
               center.latitude);
  while (bits > 1 && (north.passes_neighbours(bits) || east.passes_neighbours(bits))) --bits;

  // Unsorted results come in this order, as they do from Redis.
  constexpr std::pair<int, int> sides[] = {{0, 0}, {0, 1},  {0, -1}, {1, 0},  {-1, 0},
                                           {1, 1}, {-1, 1}, {1, -1}, {-1, -1}};
  std::vector<GeoCellScores> cells;
  for (const auto& [eastward, northward] : sides) {
    const auto column = east.cell_toward(eastward, bits);
    const auto row = north.cell_toward(northward, bits);
    if (!column || !row) continue;
    const auto code = static_cast<double>(interleave(*column, *row));
    const int shift = 2 * (finest_bits - bits);
    const GeoCellScores cell{std::ldexp(code, shift), std::ldexp(code + 1, shift)};
    if (std::find(cells.begin(), cells.end(), cell) == cells.end()) cells.push_back(cell);
  }
  // A position on the map's very top or right edge falls just outside the grid.
  if (north.reaches_edge() || east.reaches_edge()) cells.push_back({0x1p52, 0x1p54});
  return cells;
}

}  // namespace miniredis
