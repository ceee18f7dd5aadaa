#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <optional>

#include "store/compression/codec.hpp"
#include "store/compression/jobs.hpp"

namespace miniredis {

/// Values that are likely to be alike: those of one scope whose keys begin alike, or with prefix 0,
/// all of the scope that have no dictionary of their own. It judges when to train one.
class Shape {
 public:
  /// For a training. It is urgent if it has no dictionary, or its data has changed.
  enum class Wish : uint8_t { none, review, urgent };

  Shape(Scope scope, uint64_t prefix) : scope_(scope), prefix_(prefix) {}

  Scope scope() const { return scope_; }
  uint64_t prefix() const { return prefix_; }
  /// Null until it has a dictionary.
  Encoder* encoder() { return encoder_ ? &*encoder_ : nullptr; }
  const Encoder* encoder() const { return encoder_ ? &*encoder_ : nullptr; }
  uint64_t bytes_seen() const { return bytes_seen_; }

  void note(size_t plain_bytes, size_t stored_bytes);
  /// `lender` is the shape whose dictionary it uses, which may be itself.
  Wish wish(const Shape& lender, size_t scale) const;
  /// `ratio` is what its dictionary achieved on values that it was not trained on.
  void adopt(Encoder encoder, double ratio);
  /// Each training makes the next wait for twice as much data.
  void note_training(double ratio);
  /// Until as much data again has been seen.
  void put_off_review() { bytes_before_review_ = bytes_seen_ * 2; }
  void drop_dictionary() { encoder_.reset(); }

  bool is_sampled = false;

 private:
  Scope scope_;
  uint64_t prefix_;
  std::optional<Encoder> encoder_;
  double expected_ratio_ = 0;  ///< 0 until its first training.
  double recent_plain_ = 0;
  double recent_stored_ = 0;
  uint64_t bytes_seen_ = 0;
  uint64_t bytes_at_training_ = 0;
  uint64_t bytes_before_review_ = 0;
  uint64_t patience_ = 0;
};

/// The shapes that were met most recently, and above all those with a dictionary.
class Shapes {
 public:
  /// It stays where it is until it is dropped, which none is while it `is_sampled`.
  Shape& of(Scope scope, uint64_t prefix);
  void drop_if(const std::function<bool(Shape&)>& goes) { shapes_.remove_if(goes); }
  void age_encoders();
  bool empty() const { return shapes_.empty(); }
  size_t bytes() const;

 private:
  std::list<Shape> shapes_;  ///< The most recent first.
};

}  // namespace miniredis
