#pragma once

#include <forward_list>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "keyspace/cluster/membership/frames.hpp"
#include "keyspace/cluster/routing/gather.hpp"
#include "keyspace/core/session.hpp"

namespace miniredis {

/// A command that another node has to run, and the gap in the client's output that awaits its
/// reply.
struct Errand {
  enum class Kind : uint8_t {
    command,
    watch,
    transaction,
    leg,           ///< Of the session's gather.
    confirmation,  ///< Only waited for: its reply is dropped, even an error.
  };
  enum class State : uint8_t { unsent, sent, answered };

  Kind kind = Kind::command;
  State state = State::unsent;
  bool writes = false;
  bool is_muted = false;  ///< CLIENT REPLY has turned its reply off.
  HashSlot hash_slot = 0;
  MemberIndex node = 0;  ///< For a leg or a confirmation; the others go wherever their slot is.
  size_t offset = 0;     ///< In the session's output.
  Words words;
  LinkId link = 0;
  std::string_view reply;
  std::shared_ptr<const std::string> reply_storage;

  bool follows_hash_slot() const { return kind != Kind::leg && kind != Kind::confirmation; }

  void answer(std::string bytes) {
    reply_storage = std::make_shared<const std::string>(std::move(bytes));
    reply = *reply_storage;
    state = State::answered;
  }
};

/// Where a client's keys are watched. A transaction succeeds only if it runs in that same place.
struct WatchPlace {
  HashSlot hash_slot = 0;
  std::optional<LinkId> link;  ///< Nothing for the client's own session.
  bool is_broken = false;
};

/// A client's business with other nodes. All its errands are for one database and protocol, since
/// a command that changes those waits until there are none.
struct Errands : Detour {
  /// With this much ready for the client, or stuck behind a gap, no more is fetched than is needed.
  static constexpr size_t plenty_of_output = size_t{128} * 1024;

  std::vector<Errand> list;
  /// For errands whose words are not in the client's batch.
  std::forward_list<Requests> own_words;
  std::unique_ptr<Gather> gather;
  bool has_sent_legs = false;
  std::unique_ptr<Transaction> transaction;
  std::optional<WatchPlace> watch;

  size_t requests_under_way = 0;
  bool was_bounced = false;
  unsigned bounces = 0;
  Millis first_bounced_at = 0;
  bool is_resting = false;
  Millis began_waiting_at = 0;  ///< When its latest command that can block was routed.

  std::vector<LinkId> links_used;

  Words keep(std::vector<std::string> words) {
    own_words.emplace_front().add(std::move(words));
    return own_words.front()[0];
  }
};

constexpr Status no_memory_for_reply =
    Status::error("OOM The owner ran the command, but this node has no memory for the reply");

/// `Forwarder::open_errands` must have been called for it.
inline Errands& errands_of(const Session& session) {
  return static_cast<Errands&>(*session.detour);
}

}  // namespace miniredis
