#include "keyspace/compression/compression.hpp"

#include <algorithm>
#include <bit>
#include <iterator>

#include "base/attempt.hpp"
#include "config/settings.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/statistics.hpp"
#include "store/compactor.hpp"
#include "store/compression/compressor.hpp"

namespace miniredis {
namespace {

using Need = ColdRequest::Need;

constexpr size_t kib = 1024;
constexpr size_t values_per_job = 512;
constexpr size_t bytes_stored_per_step = 32 * kib;
constexpr size_t least_scale_without_limit = 8192 * kib;
/// Its copies must not push many keys out.
constexpr size_t share_of_longest_value = 64;
/// How long values are kept back for a dictionary when no more come.
constexpr Millis longest_lull = 300;

/// In sixteenths of a limit.
constexpr size_t fill_of_some_need = 8;
constexpr size_t fill_of_much_need = 15;
constexpr size_t full = 16;
constexpr size_t share_kept_plain = 16;

/// In a cache that is short of memory, each one pushes another out, which takes work too.
constexpr size_t expansions_per_tick_when_short = 200;
constexpr size_t most_hot_values = 1024;

}  // namespace

Compression::Compression(Collaborators with) : with_(std::move(with)), recoder_(with_.store) {
  if (with_.settings.debug_compress_at_once) own_compressor_ = std::make_unique<Compressor>();
  set_on(false);
  apply_settings();
}

Compression::~Compression() = default;

void Compression::apply_settings() {
  const Settings& settings = with_.settings;
  NamespaceSet namespaces = settings.compress_values ? namespace_bit(0) : 0;
  for (size_t index = 0; index < settings.namespaces.size(); ++index) {
    if (settings.namespaces[index].compress_values.value_or(settings.compress_values))
      namespaces |= namespace_bit(index + 1);
  }
  has_news_ |= namespaces != recoder_.namespaces();
  recoder_.compress_in(namespaces);
  if (namespaces == 0) return;
  set_on(true);
  // A limit may have been lowered.
  wants_question_ = found_values_ = true;
}

Compression::Fill Compression::fill_of(NamespaceId name_space) const {
  const Settings& settings = with_.settings;
  const Fill server{settings.maxmemory, with_.admission.margin().used_bytes()};
  const Fill own{name_space == 0 ? 0 : settings.namespaces[name_space - 1].maxmemory,
                 with_.store.used_bytes(name_space)};
  if (own.limit == 0 || server.limit == 0) return own.limit == 0 ? server : own;
  return __uint128_t{own.used} * server.limit > __uint128_t{server.used} * own.limit ? own : server;
}

bool Compression::is_any_filled_past(size_t sixteenths) const {
  for (NamespaceSet left = recoder_.namespaces(); left != 0; left &= left - 1) {
    const Fill fill = fill_of(static_cast<NamespaceId>(std::countr_zero(left)));
    if (fill.limit > 0 && fill.used > fill.limit / full * sixteenths) return true;
  }
  return false;
}

/// A full cache's snapshot fits again only if it compresses no worse than it did.
bool Compression::is_load_too_large() const {
  const std::optional<double> share = with_.share_loaded();
  if (!share) return false;
  const Entries& entries = with_.store.entries();
  const Dictionaries::Totals& totals = entries.dictionaries().totals();
  const auto real = [](uint64_t bytes) { return static_cast<double>(bytes); };
  const double saved_share = 1 - real(totals.compressed_bytes + 1) / real(totals.plain_bytes + 1);
  const double to_be_saved = saved_share * (real(entries.offered_bytes()) - real(bytes_copied_));
  const double kept_share = 1 - to_be_saved / real(entries.entry_bytes() + 1);
  for (NamespaceSet left = recoder_.namespaces(); left != 0; left &= left - 1) {
    const Fill fill = fill_of(static_cast<NamespaceId>(std::countr_zero(left)));
    if (fill.limit > 0 && real(fill.used) * kept_share > real(fill.limit) * *share * 0.96)
      return true;
  }
  return false;
}

size_t Compression::scale() const {
  const size_t limit = with_.settings.maxmemory;
  const size_t by_data = std::max(with_.store.used_bytes() * 4, least_scale_without_limit);
  return limit > 0 ? std::min(limit, by_data * 4) : by_data;
}

size_t Compression::job_bytes() const { return std::clamp(scale() / 256, 16 * kib, 256 * kib); }

std::optional<ColdRequest> Compression::take_question() {
  if (!is_on() || step_ != Step::idle || own_compressor_) return std::nullopt;
  const uint64_t offered = with_.store.entries().offered_bytes() - offered_at_question_;
  const bool is_pressing =
      offered > 0 && (with_.admission.awaits_savings() ||
                      (offered > job_bytes() / 2 && is_any_filled_past(fill_of_some_need)));
  if (!std::exchange(wants_question_, false) && !is_pressing) return std::nullopt;

  ColdRequest request{.idle_seconds = reheating_.idle_seconds(),
                      .most_bytes = job_bytes(),
                      .most_values = values_per_job};
  for (size_t name_space = 0; name_space < with_.store.namespaces().count(); ++name_space) {
    const auto [limit, used] = fill_of(static_cast<NamespaceId>(name_space));
    if (limit == 0 || used <= limit / full * fill_of_some_need) continue;
    request.needs[name_space] = used > limit / full * fill_of_much_need ? Need::much : Need::some;
    request.hot_bytes[name_space] = with_.admission.awaits_savings() ? 0 : limit / share_kept_plain;
  }
  offered_at_question_ += offered;
  step_ = Step::asking;
  return request;
}

CompressionJob Compression::new_job() {
  std::ranges::copy(recoder_.dictionaries().drop_unused(),
                    std::back_inserter(unused_dictionaries_));
  CompressionJob job{.scale = scale(),
                     .scopes = recoder_.scopes(),
                     .unused_dictionaries = std::exchange(unused_dictionaries_, {})};
  scope_count_ = job.scopes.size();
  has_news_ = false;
  return job;
}

void Compression::compress(std::span<const Handle> cold) {
  const Millis now = with_.store.now();
  found_values_ = !cold.empty();
  if (found_values_) found_values_at_ = now;
  const bool is_last =
      !found_values_ && (with_.admission.awaits_savings() || now - found_values_at_ > longest_lull);
  step_ = Step::idle;
  if (!found_values_ && !has_news_ && !is_about_to_train_ && !(is_last && keeps_values_back_))
    return;

  CompressionJob job = new_job();
  job.is_last = is_last;
  job.may_review = with_.share_loaded().value_or(0) < 0.5;
  if (is_load_too_large()) job.effort = CompressionJob::Effort::thorough;
  const size_t limit = with_.settings.maxmemory;
  const size_t longest = limit == 0 ? SIZE_MAX : limit / share_of_longest_value;
  std::vector<CopiedValue> values;
  size_t bytes = 0;
  for (const Handle handle : cold) {
    const std::optional<CopiedValue> value = recoder_.value_to_copy(handle);
    if (value && value->plain.bytes.size() <= longest) {
      bytes += values.emplace_back(*value).plain.bytes.size();
    } else {
      recoder_.settle(handle);
    }
  }
  bytes_copied_ += bytes;
  // Without the memory, they stay plain.
  try_to([&] {
    job.values.reserve(bytes);
    for (const CopiedValue& value : values) job.values.add(value);
  });
  // The report repeats them, and adds their frames.
  travelling_bytes_ = job.values.bytes() * 5 / 2;
  job_ = std::move(job);
  step_ = Step::compressing;
}

void Compression::note(const CompressionReport& report) {
  compressor_bytes_ = report.bytes;
  keeps_values_back_ = report.keeps_values_back;
  is_about_to_train_ = report.is_about_to_train;
  with_.statistics.dictionaries_trained += report.dictionaries_trained;
  with_.statistics.compression_nanos += report.cpu_nanos;
}

void Compression::receive(CompressionReport& report) {
  note(report);
  results_ = std::move(report.values);
  stored_results_ = 0;
  travelling_bytes_ = results_.bytes();
  step_ = Step::storing;
}

bool Compression::has_work() const {
  return step_ == Step::storing || !hot_.empty() || recoder_.has_more_to_offer();
}

void Compression::work_some() {
  if (step_ != Step::storing) return hot_.empty() ? recoder_.offer_some() : expand_hot_values();

  const uint64_t offered_before = with_.store.entries().offered_bytes();
  for (size_t bytes = 0; bytes < bytes_stored_per_step && stored_results_ < results_.size();) {
    const CopiedValue value = results_[stored_results_++];
    recoder_.store(value);
    bytes += 512 + value.plain.bytes.size();
  }
  with_.compactor.keep_up(with_.admission.is_limited());
  // Values that had to stay as they were can wait for the next tick.
  const uint64_t offered_again = with_.store.entries().offered_bytes() - offered_before;
  offered_at_question_ += offered_again;
  if (offered_again > 0) found_values_ = false;
  if (stored_results_ < results_.size()) return;
  static_cast<void>(std::exchange(results_, {}));
  travelling_bytes_ = 0;
  step_ = Step::idle;
  wants_question_ = found_values_ || is_about_to_train_;
  recount();
  with_.admission.retry_those_that_fit();
}

void Compression::find_hot_values() {
  std::vector<Handle>& reads = recoder_.compressed_reads();
  with_.statistics.compressed_reads += reads.size();
  for (const Handle handle : reads) {
    if (reheating_.is_second_read(handle, with_.store.now()) && expansions_left_ > 0 &&
        hot_.size() < most_hot_values) {
      hot_.push_back(handle);
      --expansions_left_;
    }
  }
  reads.clear();
}

/// Nothing is evicted or refused for it.
void Compression::expand_hot_values() {
  for (size_t bytes = 0; bytes < bytes_stored_per_step && !hot_.empty(); hot_.pop_back()) {
    const Handle handle = hot_.back();
    const std::optional<size_t> growth = recoder_.growth_if_expanded(handle);
    bytes += 512 + growth.value_or(0);
    if (growth &&
        with_.admission.has_spare_room(with_.store.entries().namespace_of(handle), *growth))
      try_to([&] { recoder_.expand(handle); });
  }
}

void Compression::tick() {
  if (!is_on()) return;
  Dictionaries& dictionaries = recoder_.dictionaries();
  // Results that are on their way may be about to use one.
  if (step_ == Step::idle)
    std::ranges::copy(dictionaries.drop_unused(), std::back_inserter(unused_dictionaries_));
  has_news_ |= !unused_dictionaries_.empty() || recoder_.scopes().size() < scope_count_;
  reheating_.size_for(own_compressor_ ? 0 : dictionaries.totals().values);
  reheating_.note_reads(with_.statistics.compressed_reads, with_.store.now());
  expansions_left_ =
      is_any_filled_past(fill_of_much_need) ? expansions_per_tick_when_short : SIZE_MAX;
  wants_question_ = true;
  if (own_compressor_ && has_news_) compress_changed_keys();
  recount();
  if (recoder_.namespaces() == 0 && counted_bytes_ == 0 && step_ == Step::idle && !has_news_)
    set_on(false);
}

void Compression::end_turn() {
  if (!recoder_.compressed_reads().empty()) find_hot_values();
  recount();
  const bool has_new_values = with_.store.entries().offered_bytes() != offered_at_question_;
  if (with_.admission.awaits_savings() && keeps_values_back_) wants_question_ = true;
  with_.admission.expect_savings(!own_compressor_ && recoder_.namespaces() != 0 &&
                                 (found_values_ || has_new_values || keeps_values_back_ ||
                                  is_about_to_train_ || step_ != Step::idle ||
                                  recoder_.has_more_to_offer()));
}

void Compression::recount() {
  with_.store.recount_outside(
      counted_bytes_,
      compressor_bytes_ + travelling_bytes_ + recoder_.dictionaries().bytes() + reheating_.bytes());
}

void Compression::key_changed(int db, std::string_view key, Change /*change*/,
                              ClientId /*writer*/) {
  if (own_compressor_) changed_keys_.emplace_back(db, key);
}

Decision Compression::screen(Call& /*call*/) {
  if (!changed_keys_.empty()) compress_changed_keys();
  return pass;
}

void Compression::compress_changed_keys() {
  CompressionJob job = new_job();
  job.effort = CompressionJob::Effort::regardless;
  job.is_last = true;
  const Entries& entries = with_.store.entries();
  for (const auto& [db, key] : std::exchange(changed_keys_, {})) {
    const Handle handle = entries.find(with_.store.table(db), key, entries.hash(key));
    if (const auto value = recoder_.value_to_copy(handle)) job.values.add(*value);
  }
  const CompressionReport report = own_compressor_->run(std::move(job));
  note(report);
  for (size_t i = 0; i < report.values.size(); ++i) recoder_.store(report.values[i]);
}

}  // namespace miniredis
