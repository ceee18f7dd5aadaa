#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "keyspace/core/call.hpp"
#include "keyspace/core/margin.hpp"
#include "keyspace/core/session.hpp"
#include "store/eviction/budget.hpp"

namespace miniredis {

class Compactor;
class Expirer;
class Scheduler;

/// The keyspace's side of maxmemory. A write within the allowance goes ahead at no cost. Any other
/// waits in line, with the rest of its batch, and the memory actor is asked for room for the first
/// in line. One question is open at a time.
class Admission {
 public:
  Admission(const Settings& settings, Store& store, Compactor& compactor, Expirer& expirer,
            Scheduler& scheduler)
      : settings_(settings),
        store_(store),
        compactor_(compactor),
        expirer_(expirer),
        scheduler_(scheduler) {}

  /// Voids the allowance, and the answer to any open question.
  void apply_settings();
  bool is_limited() const { return is_limited_; }

  /// Generous guesses at what a new key costs, and a command's arguments as members of a
  /// collection.
  static constexpr size_t guess_for_key = 128;
  static size_t guess_for_words(Words words);

  void begin_command(Origin origin);
  /// What the row says must be reserved before its handler runs.
  Status admit(const Call& call);
  /// Adds to the command's demand. A command that cannot wait is refused only a large write that
  /// eviction could not make up for.
  Status reserve(const Session& session, Origin origin, NamespaceId name_space, size_t bytes);
  /// Reserves for a `grows` command by the size of its arguments.
  Status reserve_for(const Call& call);
  Status reserve_for(const Session& session, Origin origin, const Command& command, Words words,
                     int db);

  /// Whether a compressed value may be written to. However little each write of a transaction or
  /// script adds, together they could make the whole cache plain.
  bool may_expand(Origin origin, NamespaceId name_space) const;

  /// A second look at a reservation that failed. It passes if the call's row shows that it replaces
  /// about as much as it adds.
  Status reconsider(const Call& call, Status failure);
  /// Reserves within the margin.
  Status reserve(const Call& call, const NetGrowth& growth);
  /// Whether a script may begin to write with this call. From then on it is not cut halfway.
  Status admit_first_write(const Call& call);
  const Margin& margin() const { return margin_; }

  /// Puts in line a session whose command said `needs_memory`.
  void enqueue(Session& session);
  void forget(const Session& session);

  /// Has the limits checked again, with or without a waiting write.
  void review() { wants_review_ = is_limited_; }
  /// True once all the eviction that a review called for is done.
  bool is_settled() const { return !is_asking_ && !wants_review_; }
  /// Whether memory is needed now.
  bool is_short() const { return is_limited_ && (!line_.empty() || is_over_allowance()); }
  /// For what is not worth an eviction or a refusal.
  bool has_spare_room(NamespaceId name_space, size_t bytes) const;
  /// While savings are expected, nothing is evicted unless a write is waiting.
  void expect_savings(bool are_expected) { expects_savings_ = are_expected; }
  /// Whether an eviction is being put off for them.
  bool awaits_savings() const { return awaits_savings_; }
  /// For when memory has been freed without the memory actor's asking.
  void retry_those_that_fit() {
    if (!is_asking_) retry_waiters(0);
  }

  /// What to ask the memory actor now, if anything. The journal must be sent first.
  std::optional<RoomRequest> take_question() {
    if (!is_limited_ || is_asking_) return std::nullopt;
    return make_question();
  }

  /// The four answers.
  void granted(const Allowance& allowance) { take(allowance, 0); }
  void refused(const Allowance& allowance) { take(allowance, asked_for_); }
  void evict(const Eviction& eviction);
  void free_first();

 private:
  struct Waiter {
    Session* session = nullptr;
    Demand demand;
    unsigned rounds = 0;
    size_t bytes_evicted = 0;
  };

  std::optional<RoomRequest> make_question();
  bool fits(const Demand& demand) const;
  bool can_be_made_up_for(NamespaceId name_space, size_t bytes) const;
  bool writes_to_full_namespace(const Call& call);
  Status reserve_for_move(const Call& call);
  Status check(const Session& session) const;
  std::optional<NamespaceId> namespace_written_by(const Command& command, Words words, int db);
  void protect_keys_of(const Session& session, RoomRequest& request);
  bool is_retry(const Session& session) const;
  bool is_over_allowance() const;
  bool close_question();
  void take(const Allowance& allowance, ClientId refused_client);
  void retry_waiters(ClientId refused_client);

  const Settings& settings_;
  Store& store_;
  Compactor& compactor_;
  Expirer& expirer_;
  Scheduler& scheduler_;
  Margin margin_{settings_, store_};
  bool is_limited_ = false;
  Allowance allowance_;
  Demand demand_;
  /// What the command's row has said, since one with many keys reserves many times.
  bool has_asked_row_ = false;
  std::optional<NetGrowth> net_growth_;
  std::vector<size_t> key_positions_;
  size_t used_at_client_command_ = 0;
  std::vector<Handle> protected_;  ///< The large keys that the first write in line needs.

  std::deque<Waiter> line_;
  const Session* retrying_ = nullptr;  ///< The session whose command has just come off the line.
  size_t retrying_command_ = 0;
  bool retry_was_refused_ = false;

  bool wants_review_ = false;
  bool is_asking_ = false;
  bool question_is_void_ = false;
  bool awaits_frees_ = false;
  bool expects_savings_ = false;
  bool awaits_savings_ = false;
  bool has_met_settings_ = false;  ///< It has been within its limits since they last changed.
  bool last_round_was_fruitless_ = false;
  ClientId asked_for_ = 0;
  size_t used_when_asked_ = 0;
};

}  // namespace miniredis
