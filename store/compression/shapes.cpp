#include "store/compression/shapes.hpp"

#include <algorithm>
#include <iterator>

namespace miniredis {
namespace {

constexpr size_t most_shapes = 128;
constexpr size_t most_shapes_without_dictionary = 32;
/// About so many bytes make up a shape's recent ratio.
constexpr double recent_bytes = 128 * 1024;
/// Of the ratio that was expected.
constexpr double share_of_changed_data = 0.6;
constexpr uint64_t least_bytes_to_judge = uint64_t{16} * 1024;
constexpr uint64_t first_patience = uint64_t{128} * 1024;
constexpr uint64_t bytes_before_first_review = uint64_t{256} * 1024;
constexpr uint64_t most_patience = uint64_t{1} << 40;

}  // namespace

void Shape::note(size_t plain_bytes, size_t stored_bytes) {
  const auto plain = static_cast<double>(plain_bytes);
  const double kept = recent_bytes / (recent_bytes + plain);
  recent_plain_ = recent_plain_ * kept + plain;
  recent_stored_ = recent_stored_ * kept + static_cast<double>(stored_bytes);
  bytes_seen_ += plain_bytes;
}

Shape::Wish Shape::wish(const Shape& lender, size_t scale) const {
  const uint64_t since = bytes_seen_ - bytes_at_training_;
  if (since < std::min<uint64_t>(patience_, scale / 4)) return Wish::none;
  // Data from which nothing could be learnt is tried ever more rarely.
  if (!lender.encoder_) return since >= patience_ || since >= scale * 4 ? Wish::urgent : Wish::none;
  if (since < least_bytes_to_judge) return Wish::none;
  const double expected = expected_ratio_ > 0 ? expected_ratio_ : lender.expected_ratio_;
  if (recent_plain_ < recent_stored_ * expected * share_of_changed_data) return Wish::urgent;
  if (bytes_seen_ < bytes_before_review_) return Wish::none;
  // As the data grows or drifts, it may be worth a broader dictionary, or one of its own.
  const uint64_t interval = std::min<uint64_t>(3 * bytes_at_training_, scale * 4);
  return since >= std::max(bytes_before_first_review, interval) ? Wish::review : Wish::none;
}

void Shape::adopt(Encoder encoder, double ratio) {
  encoder_ = std::move(encoder);
  note_training(ratio);
}

void Shape::note_training(double ratio) {
  patience_ = std::clamp(patience_ * 2, first_patience, most_patience);
  expected_ratio_ = ratio;
  recent_plain_ = recent_stored_ = 0;
  bytes_at_training_ = bytes_seen_;
}

Shape& Shapes::of(Scope scope, uint64_t prefix) {
  const auto found = std::ranges::find_if(shapes_, [&](const Shape& shape) {
    return shape.prefix() == prefix && shape.scope() == scope;
  });
  if (found != shapes_.end()) {
    shapes_.splice(shapes_.begin(), shapes_, found);
    return shapes_.front();
  }
  const auto is_minor = [](const Shape& shape) { return !shape.encoder() && shape.prefix() != 0; };
  const bool has_many_minor =
      std::ranges::count_if(shapes_, is_minor) >= std::ptrdiff_t{most_shapes_without_dictionary};
  if (has_many_minor || shapes_.size() >= most_shapes) {
    const auto oldest = std::find_if(shapes_.rbegin(), shapes_.rend(), [&](const Shape& shape) {
      return !shape.is_sampled && (!has_many_minor || is_minor(shape));
    });
    shapes_.erase(std::next(oldest).base());
  }
  return shapes_.emplace_front(scope, prefix);
}

void Shapes::age_encoders() {
  for (Shape& shape : shapes_) {
    if (Encoder* encoder = shape.encoder()) encoder->age();
  }
}

size_t Shapes::bytes() const {
  size_t bytes = shapes_.size() * sizeof(Shape);
  for (const Shape& shape : shapes_) bytes += shape.encoder() ? shape.encoder()->bytes() : 0;
  return bytes;
}

}  // namespace miniredis
