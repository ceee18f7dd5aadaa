#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

/// Positions as sorted set scores.
///
/// The map is cut into 2^26 columns and rows. A score interleaves the bits of a position's column
/// and row, so each cell of every coarser grid is one range of scores. The arithmetic is ordered so
/// that coordinates and distances agree with Redis's to the last digit.
namespace miniredis {

/// In degrees.
struct GeoPoint {
  double longitude = 0;
  double latitude = 0;

  /// The centre of the score's cell.
  static GeoPoint of_score(double score);

  /// The map ends where the Web Mercator projection does, short of the poles.
  bool is_on_map() const;
  /// It must be on the map.
  double score() const;
  /// The standard 11 characters, whose grid does reach the poles.
  std::string geohash() const;
};

/// Along a great circle of a spherical Earth.
double meters_between(GeoPoint from, GeoPoint to);

/// The scores from `min` up to but not including `max`.
struct GeoCellScores {
  double min = 0;
  double max = 0;

  bool operator==(const GeoCellScores&) const = default;
};

/// A circle, or a box whose sides follow the compass.
struct GeoArea {
  GeoPoint center;
  bool is_box = false;
  double half_width_meters = 0;  ///< A circle's are both its radius.
  double half_height_meters = 0;

  /// The distance from the centre, if the point is inside.
  std::optional<double> meters_to(GeoPoint point) const;
  /// The cells that cover it: the centre's, then its neighbours.
  std::vector<GeoCellScores> covering_cells() const;
};

}  // namespace miniredis
