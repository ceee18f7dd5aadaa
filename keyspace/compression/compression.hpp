#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "keyspace/core/key_map.hpp"
#include "keyspace/core/part.hpp"
#include "store/compression/recoder.hpp"
#include "store/compression/reheating.hpp"
#include "store/eviction/plain_values.hpp"

namespace miniredis {

class Admission;
class Compactor;
class Compressor;
struct Settings;
struct Statistics;

/// The keyspace's side of compression. It goes round, one job at a time:
///
///     ask the LRU actor for cold values → copy them for the compressor → store the results
///
/// No command waits for any of that. Only eviction that no write is waiting for does, as when a
/// snapshot loads or a limit is lowered. A compressed value that is read again soon is made plain.
///
/// The part is off while no namespace compresses, and nothing is left of that.
class Compression final : public Part {
 public:
  struct Collaborators {
    const Settings& settings;
    Store& store;
    Admission& admission;
    Compactor& compactor;
    Statistics& statistics;
    /// How much of the snapshot has been read, from 0 to 1. Nothing once it is loaded.
    std::function<std::optional<double>()> share_loaded;
  };

  explicit Compression(Collaborators with);
  ~Compression() override;

  void apply_settings();

  /// What to send now, if anything. The journal must go ahead of a question.
  std::optional<ColdRequest> take_question();
  std::optional<CompressionJob> take_job() { return std::exchange(job_, std::nullopt); }
  /// Their answers.
  void compress(std::span<const Handle> cold);
  void receive(CompressionReport& report);

  /// What it takes, which is part of `Store::used_bytes`.
  size_t bytes() const { return counted_bytes_; }

  Decision screen(Call& call) override;
  void forget(Session& /*session*/) override {}
  void key_changed(int db, std::string_view key, Change change, ClientId writer) override;
  void database_replaced() override { has_news_ = true; }
  void tick() override;
  void end_turn() override;
  bool has_work() const override;
  void work_some() override;

 private:
  enum class Step : uint8_t { idle, asking, compressing, storing };

  /// Of the server's limit and its own, the one that a namespace is nearer to. 0 if it has none.
  struct Fill {
    size_t limit = 0;
    size_t used = 0;
  };

  Fill fill_of(NamespaceId name_space) const;
  bool is_any_filled_past(size_t sixteenths) const;
  bool is_load_too_large() const;
  size_t scale() const;
  size_t job_bytes() const;
  CompressionJob new_job();
  void note(const CompressionReport& report);
  void find_hot_values();
  void expand_hot_values();
  void compress_changed_keys();
  void recount();

  Collaborators with_;
  Recoder recoder_;
  Reheating reheating_;
  Step step_ = Step::idle;
  std::optional<CompressionJob> job_;
  CopiedValues results_;
  size_t stored_results_ = 0;
  std::vector<Handle> hot_;
  size_t expansions_left_ = 0;  ///< Until the next tick.

  bool wants_question_ = false;
  bool has_news_ = false;  ///< The compressor may know of something that is gone.
  bool keeps_values_back_ = false;
  bool is_about_to_train_ = false;
  bool found_values_ = false;  ///< With the last question.
  Millis found_values_at_ = 0;
  uint64_t offered_at_question_ = 0;
  uint64_t bytes_copied_ = 0;  ///< A running total.
  std::vector<uint64_t> unused_dictionaries_;
  size_t scope_count_ = 0;

  size_t compressor_bytes_ = 0;
  size_t travelling_bytes_ = 0;
  size_t counted_bytes_ = 0;

  /// For debug-compress-at-once.
  std::unique_ptr<Compressor> own_compressor_;
  std::vector<KeyName> changed_keys_;
};

}  // namespace miniredis
