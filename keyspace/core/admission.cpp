#include "keyspace/core/admission.hpp"

#include <algorithm>

#include "base/assert.hpp"
#include "keyspace/core/expirer.hpp"
#include "keyspace/core/policies.hpp"
#include "keyspace/core/scheduler.hpp"
#include "keyspace/core/table.hpp"
#include "store/compactor.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

constexpr size_t guess_per_word = 24;
constexpr size_t more_than_any_memory = size_t{1} << 48;

/// A transaction or script is never refused a write of less than this. One of less than a page is
/// refused only once they have added a whole limit's worth.
constexpr size_t smallest_refused_write = 4096;
/// How far past a limit they may go by changing compressed values.
constexpr size_t margins_for_expansion = 5;
/// No command that moves data within a namespace adds more than this times its arguments' guess.
constexpr size_t most_growth_per_moved_byte = 64;

/// A waiting write's own keys are not evicted to make room for it, if they are large enough to
/// matter.
constexpr size_t smallest_protected_key = 4096;
constexpr size_t max_keys_looked_at = 256;

constexpr size_t least_savings_worth_asking = size_t{16} * 1024;

}  // namespace

void Admission::apply_settings() {
  is_limited_ = settings_.maxmemory > 0 ||
                std::ranges::any_of(settings_.namespaces, [](const auto& name_space) {
                  return name_space.maxmemory > 0;
                });
  allowance_ = {};
  question_is_void_ = is_asking_;
  has_met_settings_ = false;
  review();
  if (is_limited_) return;
  for (const Waiter& waiter : std::exchange(line_, {})) scheduler_.resume(*waiter.session);
}

bool Admission::fits(const Demand& demand) const {
  for (NamespaceSet left = demand.namespaces; left != 0; left &= left - 1) {
    const auto name_space = static_cast<NamespaceId>(std::countr_zero(left));
    if (store_.used_bytes(name_space) + demand.of(name_space) >
        allowance_.namespace_ceilings[name_space])
      return false;
  }
  return store_.used_bytes() + demand.bytes <= allowance_.ceiling && allowance_.ceiling > 0;
}

bool Admission::has_spare_room(NamespaceId name_space, size_t bytes) const {
  Demand demand;
  demand.add(name_space, bytes);
  return !is_limited_ || (line_.empty() && fits(demand));
}

void Admission::begin_command(Origin origin) {
  demand_.clear();
  has_asked_row_ = false;
  if (origin == Origin::client) used_at_client_command_ = store_.used_bytes();
}

/// For a write of a transaction or script. Eviction can only follow it, so it must be possible, and
/// all that they add must fit the limit.
bool Admission::can_be_made_up_for(NamespaceId name_space, size_t bytes) const {
  if (bytes < smallest_refused_write) return true;
  const size_t used = store_.used_bytes();
  const size_t added = used - std::min(used, used_at_client_command_) + demand_.bytes;
  const uint64_t own_limit = name_space == 0 ? 0 : settings_.namespaces[name_space - 1].maxmemory;
  const auto is_within = [](size_t amount, uint64_t limit) {
    return limit == 0 || amount <= limit;
  };
  if (bytes < page_bytes) {
    if (is_within(added, settings_.maxmemory) && is_within(added, own_limit)) return true;
  } else if (!is_within(added, settings_.maxmemory) ||
             !is_within(demand_.of(name_space), own_limit)) {
    return false;
  }
  // How much of the accounts a flush is about to free is not known.
  if (store_.graveyard().holds_tables() && is_within(added, settings_.maxmemory)) return true;
  // Half of the margin is left for the commands that drain.
  NetGrowth growth(name_space, demand_.of(name_space) + Margin::above(own_limit) / 2);
  growth.total = static_cast<int64_t>(demand_.bytes + Margin::above(settings_.maxmemory) / 2);
  return margin_.allows(growth, Margin::Counting::unevictable);
}

Status Admission::reserve(const Session& session, Origin origin, NamespaceId name_space,
                          size_t bytes) {
  demand_.add(name_space, std::min(bytes, more_than_any_memory));
  if (origin == Origin::client) return check(session);
  return can_be_made_up_for(name_space, bytes) ? Status{} : errors::out_of_memory;
}

bool Admission::may_expand(Origin origin, NamespaceId name_space) const {
  if (origin != Origin::transaction && origin != Origin::script) return true;
  if (!margin_.is_exceeded(margins_for_expansion, name_space)) return true;
  // An excess that this one did not cause is about to be evicted, if it can be.
  return store_.used_bytes() < used_at_client_command_ + Margin::above(0) &&
         margin_.allows(NetGrowth(name_space, 1), Margin::Counting::unevictable);
}

Status Admission::reserve(const Call& call, const NetGrowth& growth) {
  using enum Margin::Counting;
  if (call.origin() != Origin::client)
    return margin_.allows(growth, unevictable) ? Status{} : errors::out_of_memory;
  // A large value that is replaced counts until it is freed, so writers must not outrun that.
  const bool outruns_frees = store_.graveyard().value_bytes() > 0 && margin_.room(0) == 0;
  if (!outruns_frees && margin_.allows(growth, everything)) return {};

  demand_.clear();
  for (size_t name_space = 0; name_space < store_.namespaces().count(); ++name_space) {
    if (const int64_t bytes = growth.by_namespace[name_space]; bytes > 0)
      demand_.add(static_cast<NamespaceId>(name_space), static_cast<size_t>(bytes));
  }
  demand_.bytes = static_cast<size_t>(std::max<int64_t>(growth.total, 0));
  const Status room = check(call.session());
  return room.is_error() && margin_.allows(growth, everything) ? Status{} : room;
}

Status Admission::reconsider(const Call& call, Status failure) {
  const Command& command = call.command();
  if (command.has(flag::grows) && !margin_.allows_replacing()) return failure;
  if (command.room.net_growth == nullptr) {
    const bool adds_nothing = command.has(flag::sizes_itself) && demand_.bytes == 0;
    return adds_nothing && !margin_.is_exceeded(1) ? Status{} : failure;
  }
  if (!std::exchange(has_asked_row_, true)) net_growth_ = command.room.net_growth(call);
  return net_growth_ ? reserve(call, *net_growth_) : failure;
}

Status Admission::admit(const Call& call) {
  const Command& command = call.command();
  if (command.room.moves) return reserve_for_move(call);
  return command.has(flag::grows) && !command.has(flag::sizes_itself) ? reserve_for(call)
                                                                      : Status{};
}

Status Admission::reserve_for_move(const Call& call) {
  if (store_.namespaces().count() == 1 && store_.entries().dictionaries().empty()) {
    const size_t most =
        (guess_for_key + guess_for_words(call.words())) * most_growth_per_moved_byte;
    if (store_.used_bytes() + most <= allowance_.ceiling) return {};
  }
  const NetGrowth growth = call.command().room.net_growth(call).value_or(NetGrowth());
  const bool has_begun = call.origin() == Origin::transaction || call.origin() == Origin::script;
  const auto largest = std::ranges::max(growth.by_namespace);
  if (has_begun && largest < static_cast<int64_t>(smallest_refused_write)) return {};
  return reserve(call, growth);
}

Status Admission::admit_first_write(const Call& call) {
  ScriptState& script = call.session().script;
  const Command& command = call.command();
  if (!is_limited_ || script.allows_oom) return {};
  if (!command.room.moves && !script.is_out_of_memory && !writes_to_full_namespace(call)) return {};
  const auto growth =
      command.room.net_growth != nullptr ? command.room.net_growth(call) : std::nullopt;
  if (!growth || !margin_.allows(*growth, Margin::Counting::unevictable))
    return errors::out_of_memory;
  if (command.room.moves || growth->total < 0) return {};
  // A write that breaks even must not be the way in for a script that goes on to add, as one does
  // that draws an ID and then stores a job.
  if (script.is_known_to_add || margin_.is_exceeded(1)) return errors::out_of_memory;
  script.began_by_replacing = true;
  return {};
}

Status Admission::check(const Session& session) const {
  // The rest of a retried batch came before the others in line, so it does not queue behind them.
  if ((line_.empty() || &session == retrying_) && fits(demand_)) return {};
  return is_retry(session) && retry_was_refused_ ? errors::out_of_memory
                                                 : Status(Status::Kind::needs_memory);
}

size_t Admission::guess_for_words(Words words) {
  size_t bytes = 0;
  for (const std::string_view word : words.subspan(1)) bytes += word.size() + guess_per_word;
  return bytes;
}

/// Nothing for a script, or a command with several keys: those reserve under the keys they write.
std::optional<NamespaceId> Admission::namespace_written_by(const Command& command, Words words,
                                                           int db) {
  const Namespaces& namespaces = store_.namespaces();
  if (namespaces.count() == 1) return 0;
  key_positions_.clear();
  command.keys.find(words, key_positions_);
  if (key_positions_.size() != 1 || !command.has(flag::grows)) return std::nullopt;
  return namespaces.namespace_of(db, words[key_positions_[0]]);
}

Status Admission::reserve_for(const Session& session, Origin origin, const Command& command,
                              Words words, int db) {
  size_t bytes = guess_for_key + guess_for_words(words);
  // A script's arguments say little of what it will write, and a guess should not evict much.
  if (!command.has(flag::grows)) bytes = std::min(bytes, page_bytes / 4);
  if (const auto name_space = namespace_written_by(command, words, db))
    return reserve(session, origin, *name_space, bytes);
  demand_.bytes += bytes;
  return origin == Origin::client ? check(session) : Status{};
}

Status Admission::reserve_for(const Call& call) {
  const Status room =
      reserve_for(call.session(), call.origin(), call.command(), call.words(), call.db());
  return room ? room : reconsider(call, room);
}

/// Whether the call would add to a namespace that is at its budget and has nothing to evict.
bool Admission::writes_to_full_namespace(const Call& call) {
  const Words words = call.words();
  const NamespaceId name_space = namespace_written_by(call.command(), words, call.db()).value_or(0);
  if (name_space == 0) return false;
  const uint64_t limit = settings_.namespaces[name_space - 1].maxmemory;
  const NamespaceHoldings& held = store_.entries().namespaces()[name_space];
  const Policy policy = policy_of(policy_setting_of(settings_, name_space));
  return limit != 0 &&
         held.total().bytes - Budget::evictable(held, policy).bytes + guess_for_words(words) >
             limit;
}

void Admission::protect_keys_of(const Session& session, RoomRequest& request) {
  size_t looked_at = 0;
  const auto protect = [&](const Command& command, Words words) {
    key_positions_.clear();
    command.keys.find(words, key_positions_);
    for (const size_t position : key_positions_) {
      if (++looked_at > max_keys_looked_at && !session.is_in_slices) return;
      const Entries& entries = store_.entries();
      const Handle handle =
          entries.find(store_.table(session.db), words[position], entries.hash(words[position]));
      if (handle == no_handle ||
          (entries.bytes(handle) < smallest_protected_key && !entries.is_held(handle)) ||
          std::ranges::find(protected_, handle) != protected_.end()) {
        continue;
      }
      protected_.push_back(handle);
      request.needed.resize(store_.namespaces().count());
      NamespaceHoldings& name_space = request.needed[entries.namespace_of(handle)];
      Tally& tally = entries[handle].has_deadline() ? name_space.expiring : name_space.lasting;
      tally = tally + Tally{1, entries.bytes(handle)};
    }
  };
  protect(*session.last_command, session.batch->requests[session.batch->next]);
  if (!session.last_command->has(flag::runs_transaction) || !session.transaction) return;
  for (const StoredCommand& queued : session.transaction->commands) {
    if (looked_at++ < max_keys_looked_at) protect(*queued.command, queued.views());
  }
}

bool Admission::is_retry(const Session& session) const {
  return &session == retrying_ && session.batch->next == retrying_command_;
}

void Admission::enqueue(Session& session) {
  MINIREDIS_ASSERT(is_limited_ && session.batch && !session.batch->is_finished());
  line_.insert(is_retry(session) ? line_.begin() : line_.end(), {&session, demand_});
}

void Admission::forget(const Session& session) {
  std::erase_if(line_, [&](const Waiter& waiter) { return waiter.session == &session; });
}

/// Transactions, scripts, commands that use the margin and those never refused can overshoot.
bool Admission::is_over_allowance() const {
  if (store_.used_bytes() <= used_when_asked_) return false;
  for (size_t name_space = 1; name_space < store_.namespaces().count(); ++name_space) {
    if (store_.used_bytes(name_space) > allowance_.namespace_ceilings[name_space]) return true;
  }
  return store_.used_bytes() > allowance_.ceiling;
}

std::optional<RoomRequest> Admission::make_question() {
  if (line_.empty() && !wants_review_ && !is_over_allowance()) return std::nullopt;
  if (expirer_.holds_back_eviction()) return std::nullopt;
  // Frees that wait for a snapshot's disk cannot be hurried, and asking again would only spin.
  if (awaits_frees_ && !store_.graveyard().empty() && !store_.graveyard().has_work())
    return std::nullopt;
  awaits_frees_ = false;
  // Enough may have been saved by now, which the next question finds out.
  if (awaits_savings_ && expects_savings_ && line_.empty() &&
      store_.used_bytes() + least_savings_worth_asking > used_when_asked_)
    return std::nullopt;
  // The same goes for a victim that a command in slices has yet to let go of.
  if (last_round_was_fruitless_ && store_.holds().is_any_wanted()) return std::nullopt;
  protected_.clear();
  RoomRequest request{.holdings = store_.holdings()};
  asked_for_ = 0;
  if (!line_.empty()) {
    const Waiter& first = line_.front();
    request.demand = first.demand;
    request.rounds_waited = first.rounds;
    request.bytes_evicted = first.bytes_evicted;
    request.pays_only_for_itself = expects_savings_ && !has_met_settings_;
    asked_for_ = first.session->id;
    protect_keys_of(*first.session, request);
  }
  MINIREDIS_ASSERT(!is_asking_);
  is_asking_ = true;
  wants_review_ = false;
  used_when_asked_ = store_.used_bytes();
  // Sparing every key that is in use could spare the only victim for ever.
  store_.journal().start_watching(last_round_was_fruitless_ ? Journal::Watching::outdated_handles
                                                            : Journal::Watching::every_use);
  return request;
}

/// False if the answer was made under settings that have since changed.
bool Admission::close_question() {
  MINIREDIS_ASSERT(is_asking_);
  is_asking_ = false;
  store_.journal().stop_watching();
  return !std::exchange(question_is_void_, false);
}

void Admission::take(const Allowance& allowance, ClientId refused_client) {
  awaits_savings_ = false;
  if (!close_question()) return;
  allowance_ = allowance;
  margin_.set_table_bytes(allowance.table_bytes);
  has_met_settings_ |= !allowance.is_over_a_limit;
  // What no policy may evict can still be compressed, and a load must wait for that.
  awaits_savings_ = expects_savings_ && allowance.is_over_a_limit;
  wants_review_ |= allowance.is_still_over || awaits_savings_;
  retry_waiters(refused_client);
}

void Admission::retry_waiters(ClientId refused_client) {
  // Those who come back to the line wait for the next answer.
  for (size_t left = line_.size(); left > 0 && !line_.empty(); --left) {
    Session& session = *line_.front().session;
    MINIREDIS_ASSERT(session.waiting == Waiting::for_memory);
    retry_was_refused_ = session.id == std::exchange(refused_client, 0);
    if (!retry_was_refused_ && !fits(line_.front().demand)) break;
    line_.pop_front();
    retrying_ = &session;
    retrying_command_ = session.batch->next;
    scheduler_.run_now(session);
    retrying_ = nullptr;
  }
}

void Admission::evict(const Eviction& eviction) {
  const size_t used_before = store_.used_bytes();
  const bool is_current = close_question();
  expirer_.expire(eviction.due);
  if (!is_current || expirer_.holds_back_eviction()) return;
  // A write that came after the question gets its own, since it may have far less to pay.
  awaits_savings_ = expects_savings_ && (line_.empty() || asked_for_ == 0);
  if (awaits_savings_) {
    allowance_ = {};  // Or writers would fill up again what is saved.
    return review();
  }
  const auto is_enough = [&] {
    if (eviction.measured_namespace)
      return store_.used_bytes(*eviction.measured_namespace) <= eviction.target;
    return store_.used_bytes() - store_.graveyard().value_bytes() <= eviction.target;
  };
  std::vector<Handle> victims = eviction.victims;
  for (const Handle needed : protected_) std::erase(victims, needed);
  const size_t evicted = eviction.more_are_due ? 0 : store_.evict(victims, is_enough);
  last_round_was_fruitless_ = evicted == 0;
  if (!line_.empty()) {
    ++line_.front().rounds;
    line_.front().bytes_evicted += used_before - std::min(used_before, store_.used_bytes());
  }
  compactor_.keep_up(true);
  review();
}

void Admission::free_first() {
  close_question();
  awaits_frees_ = true;
  review();
}

}  // namespace miniredis
