#pragma once

#include <functional>
#include <list>
#include <memory>
#include <vector>

#include "store/compression/codec.hpp"
#include "store/compression/jobs.hpp"
#include "store/compression/shapes.hpp"

namespace miniredis {

/// The compressor actor's state. It compresses copies of values, and trains dictionaries on them.
///
/// A record of a few hundred bytes hardly compresses alone, but does with a dictionary of what its
/// kind has in common. Each scope has a general one. A key prefix gets one of its own when that
/// does clearly better, and either is replaced when its ratio falls and a new one does better.
/// Values are never compressed again, so an old dictionary lasts as long as they do.
///
/// A few shapes at a time gather samples. One that is urgent takes every value and keeps them
/// back, so that they too gain by what is learnt from them. A review takes one in several, since
/// neighbours are alike and a broad sample is worth more than a large one.
class Compressor {
 public:
  CompressionReport run(CompressionJob job);

 private:
  struct Sample {
    Shape* shape = nullptr;
    bool is_urgent = false;
    size_t dictionary_size = 0;
    CopiedValues values;
    size_t answered = 0;       ///< The values from here on are being kept back.
    size_t values_passed = 0;  ///< Of its shape, since it began.
    size_t bytes_passed = 0;   ///< Of any shape.
    bool is_complete = false;
    bool is_over = false;

    size_t full_bytes() const;
  };

  void forget_what_is_gone();
  void take(const CopiedValue& value);
  void consider_sampling(Shape& own, Shape& general);
  void review(Sample& sample);
  void train(Sample& sample);
  double ratio_of(const CopiedValues& values, size_t first, Encoder* encoder);
  void answer_kept_values(Sample& sample);
  void drop_samples_if(const std::function<bool(const Sample&)>& goes);
  CopiedValue compress(CopiedValue value, Encoder* encoder);
  Encoder* encoder_for(Scope scope, uint64_t prefix);

  size_t dictionary_size_for(const Shape& shape) const;
  size_t dictionary_bytes() const;
  size_t bytes() const;

  CompressionJob job_;
  CompressionReport report_;
  Codec codec_;
  Shapes shapes_;
  std::list<Sample> samples_;
  std::vector<std::weak_ptr<const Dictionary>> dictionaries_;  ///< All that still exist.
  uint64_t last_number_ = 0;
  uint64_t jobs_ = 0;
};

}  // namespace miniredis
