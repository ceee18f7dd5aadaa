#include "store/compression/compressor.hpp"

#include <algorithm>
#include <bit>
#include <ctime>
#include <new>
#include <optional>
#include <utility>

#include "store/allocator.hpp"
#include "store/entry.hpp"

namespace miniredis {
namespace {

using Effort = CompressionJob::Effort;

constexpr size_t kib = 1024;
/// A longer value has enough in it to compress alone.
constexpr size_t longest_sampled = 16 * kib;
constexpr size_t smallest_sample = 32 * kib;
constexpr size_t sample_bytes_per_dictionary_byte = 16;
constexpr size_t one_in_so_many_held_out = 8;
constexpr size_t one_in_so_many_reviewed = 8;
constexpr size_t most_samples = 4;
/// In a smaller cache, the room for a training would cost more keys than it gains.
constexpr size_t smallest_scale_to_train = 3072 * kib;
constexpr size_t share_of_dictionaries = 12;
/// Without one, values would stay plain.
constexpr size_t share_of_urgent_dictionaries = 6;
/// An allowance for what cannot be counted: zstd's code, this thread's stack and allocator caches,
/// and buffers that are free but not yet returned.
constexpr size_t bytes_to_run = 1280 * kib;
/// In a larger cache, such buffers do not matter.
constexpr size_t largest_scale_to_purge = 65536 * kib;
constexpr size_t jobs_per_purge = 16;
constexpr double least_gain = 1.06;

uint64_t thread_cpu_nanos() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<uint64_t>(time.tv_sec * 1'000'000'000 + time.tv_nsec);
}

size_t stored_size(const CopiedValue& value) {
  return value.frame.empty() ? value.plain.bytes.size()
                             : CompressedForm::head_bytes(value.plain.type) + value.frame.size();
}

}  // namespace

CompressionReport Compressor::run(CompressionJob job) {
  const uint64_t began = thread_cpu_nanos();
  job_ = std::move(job);
  forget_what_is_gone();
  if (!job_.may_review) drop_samples_if([](const Sample& sample) { return !sample.is_urgent; });
  try {
    for (Sample& sample : samples_) {
      if (sample.is_complete) train(sample);
    }
    drop_samples_if(&Sample::is_over);
    report_.values.reserve((report_.values.text().size() + job_.values.text().size()) * 3 / 2);
    for (size_t i = 0; i < job_.values.size(); ++i) take(job_.values[i]);
    for (Sample& sample : samples_) review(sample);
    drop_samples_if(&Sample::is_over);
  } catch (const std::bad_alloc&) {
    drop_samples_if([](const Sample&) { return true; });  // What is not answered stays plain.
  }
  static_cast<void>(std::exchange(job_.values, {}));
  shapes_.age_encoders();
  // Long values make it grow.
  if (shapes_.empty() || codec_.bytes() > job_.scale / 32) codec_ = Codec();
  if (++jobs_ % jobs_per_purge == 0 && job_.scale <= largest_scale_to_purge) purge_allocator();
  for (const Sample& sample : samples_) {
    report_.keeps_values_back |= sample.answered < sample.values.size();
    report_.is_about_to_train |= sample.is_complete;
  }
  report_.bytes = bytes();
  report_.cpu_nanos = thread_cpu_nanos() - began;
  return std::exchange(report_, {});
}

void Compressor::forget_what_is_gone() {
  const auto is_gone = [this](const Shape& shape) {
    return std::ranges::find(job_.scopes, shape.scope()) == job_.scopes.end();
  };
  drop_samples_if([&](const Sample& sample) { return is_gone(*sample.shape); });
  shapes_.drop_if([&](Shape& shape) {
    if (shape.encoder() != nullptr &&
        std::ranges::count(job_.unused_dictionaries, shape.encoder()->dictionary()->number()) > 0)
      shape.drop_dictionary();
    return is_gone(shape);
  });
  std::erase_if(dictionaries_, [](const auto& dictionary) { return dictionary.expired(); });
}

void Compressor::drop_samples_if(const std::function<bool(const Sample&)>& goes) {
  samples_.remove_if([&](const Sample& sample) {
    sample.shape->is_sampled = !goes(sample);
    return !sample.shape->is_sampled;
  });
}

Encoder* Compressor::encoder_for(Scope scope, uint64_t prefix) {
  Encoder* const own = shapes_.of(scope, prefix).encoder();
  return own != nullptr ? own : shapes_.of(scope, 0).encoder();
}

void Compressor::take(const CopiedValue& value) {
  const size_t size = value.plain.bytes.size();
  if (job_.effort != Effort::regardless && is_noise(value.plain.bytes))
    return report_.values.add({.handle = value.handle});

  Shape& own = shapes_.of(value.scope, value.prefix);
  Shape& general = shapes_.of(value.scope, 0);
  Shape& lender = own.encoder() != nullptr ? own : general;
  if (size > longest_sampled) return report_.values.add(compress(value, lender.encoder()));

  if (!job_.may_review) {
    own.put_off_review();
    general.put_off_review();
  }
  consider_sampling(own, general);
  for (Sample& sample : samples_) sample.bytes_passed += size;
  auto sample = std::ranges::find(samples_, &own, &Sample::shape);
  if (sample == samples_.end()) sample = std::ranges::find(samples_, &lender, &Sample::shape);
  if (sample != samples_.end()) {
    if (sample->is_urgent) return sample->values.add(value);
    if (sample->values_passed++ % one_in_so_many_reviewed == 0) sample->values.add(value);
    sample->answered = sample->values.size();
  }
  const CopiedValue result = compress(value, lender.encoder());
  report_.values.add(result);
  own.note(size, stored_size(result));
  if (&lender != &own) lender.note(size, stored_size(result));
}

void Compressor::consider_sampling(Shape& own, Shape& general) {
  using Wish = Shape::Wish;
  const Shape& lender = own.encoder() != nullptr ? own : general;
  const Wish own_wish = lender.encoder() != nullptr ? own.wish(lender, job_.scale) : Wish::none;
  const Wish general_wish = &lender == &general ? general.wish(general, job_.scale) : Wish::none;
  const Wish wish = std::max(own_wish, general_wish);
  const size_t share = wish == Wish::urgent ? share_of_urgent_dictionaries : share_of_dictionaries;
  if (wish == Wish::none || (wish == Wish::review && !samples_.empty()) ||
      job_.scale < smallest_scale_to_train ||
      dictionaries_.size() + most_samples > Dictionaries::capacity ||
      dictionary_bytes() + shapes_.bytes() >= job_.scale / share)
    return;
  drop_samples_if([](const Sample& sample) { return !sample.is_urgent; });
  if (own.is_sampled || lender.is_sampled || samples_.size() == most_samples) return;
  Sample& sample = samples_.emplace_back();
  sample.shape = wish == own_wish ? &own : &general;
  sample.shape->is_sampled = true;
  sample.is_urgent = wish == Wish::urgent;
  sample.dictionary_size = dictionary_size_for(*sample.shape);
  sample.values.reserve(sample.full_bytes() + job_.values.text().size());
}

/// A sample that fills slowly neither keeps its values back for long, nor the other shapes waiting.
void Compressor::review(Sample& sample) {
  const size_t full = sample.full_bytes();
  const bool is_overdue =
      sample.bytes_passed >= 8 * full * (sample.is_urgent ? 1 : one_in_so_many_reviewed);
  const bool must_answer = is_overdue || (job_.is_last && sample.is_urgent);
  const size_t enough =
      std::max(smallest_sample, is_overdue ? 0 : std::min(sample.shape->bytes_seen() / 2, full));
  sample.is_complete = sample.values.text().size() >= (must_answer ? enough : full);
  if (sample.is_complete || !must_answer) return;
  answer_kept_values(sample);
  if (!is_overdue) return;
  sample.shape->note_training(0);
  sample.is_over = true;
}

/// It is judged on the latest values, which it has not seen and which are most like those to come.
void Compressor::train(Sample& sample) {
  Shape& shape = *sample.shape;
  const CopiedValues& values = sample.values;
  std::vector<size_t> sizes(values.size() - 1 - values.size() / one_in_so_many_held_out);
  for (size_t i = 0; i < sizes.size(); ++i) sizes[i] = values[i].plain.bytes.size();
  std::string contents =
      train_dictionary(values.text(), sizes,
                       std::min(sample.dictionary_size, std::bit_floor(values.text().size() / 6)));
  purge_allocator();
  std::optional<Encoder> encoder;
  if (!contents.empty())
    encoder.emplace(std::make_shared<const Dictionary>(++last_number_, std::move(contents)));

  const double old_ratio =
      ratio_of(values, sizes.size(), encoder_for(shape.scope(), shape.prefix()));
  const double ratio = encoder ? ratio_of(values, sizes.size(), &*encoder) : 0;
  if (sample.is_urgent) shape.note(values.text().size(), values.text().size());
  if (encoder && ratio >= old_ratio * least_gain) {
    dictionaries_.emplace_back(encoder->dictionary());
    shape.adopt(std::move(*encoder), ratio);
    ++report_.dictionaries_trained;
  } else {
    shape.note_training(old_ratio);
  }
  answer_kept_values(sample);
  sample.is_over = true;
}

double Compressor::ratio_of(const CopiedValues& values, size_t first, Encoder* encoder) {
  size_t plain = 0;
  size_t stored = 0;
  for (size_t i = first; i < values.size(); ++i) {
    const CopiedValue result = compress(values[i], encoder);
    plain += result.plain.bytes.size();
    stored += stored_size(result);
  }
  return static_cast<double>(plain) / static_cast<double>(stored);
}

void Compressor::answer_kept_values(Sample& sample) {
  for (; sample.answered < sample.values.size(); ++sample.answered) {
    const CopiedValue value = sample.values[sample.answered];
    report_.values.add(compress(value, encoder_for(value.scope, value.prefix)));
  }
}

CopiedValue Compressor::compress(CopiedValue value, Encoder* encoder) {
  const size_t size = value.plain.bytes.size();
  const size_t most = job_.effort == Effort::regardless ? size + 64 : size - size / 8;
  const size_t head = CompressedForm::head_bytes(value.plain.type);
  value.frame = codec_.compress(value.plain.bytes, encoder,
                                job_.effort == Effort::thorough ? Level::thorough : Level::quick,
                                std::clamp(most, head, Entry::longest_inline_string) - head);
  if (encoder != nullptr) value.dictionary = encoder->dictionary();
  return value;
}

/// A snapshot mixes all the shapes that were written one after another, each with a dictionary.
size_t Compressor::dictionary_size_for(const Shape& shape) const {
  const bool serves_all = job_.effort == Effort::thorough && shape.prefix() == 0;
  const size_t share = serves_all && job_.scopes.size() == 1 ? 128 : 512;
  return std::clamp(std::bit_floor(job_.scale / share), 8 * kib, 64 * kib);
}

size_t Compressor::Sample::full_bytes() const {
  return dictionary_size * sample_bytes_per_dictionary_byte;
}

size_t Compressor::dictionary_bytes() const {
  size_t bytes = 0;
  for (const auto& weak : dictionaries_) {
    if (const auto dictionary = weak.lock()) bytes += dictionary->bytes();
  }
  return bytes;
}

size_t Compressor::bytes() const {
  const size_t lasting = dictionary_bytes() + shapes_.bytes() + codec_.bytes() +
                         (shapes_.empty() ? 0 : std::min(bytes_to_run, job_.scale / 8));
  size_t sampled = 0;
  bool trains_soon = false;  // The room for it must have been made by the time that it starts.
  for (const Sample& sample : samples_) {
    sampled += sample.values.bytes();
    trains_soon |= sample.is_complete || sample.values.text().size() >= sample.full_bytes() / 2;
  }
  return lasting + sampled + (trains_soon ? training_bytes : 0);
}

}  // namespace miniredis
