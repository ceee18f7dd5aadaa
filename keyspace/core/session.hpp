#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "keyspace/core/batch.hpp"
#include "keyspace/core/client_budget.hpp"
#include "store/handle.hpp"

namespace miniredis {

struct KnownCommand;
struct Session;

/// A command kept for later, with its own copy of its words.
struct StoredCommand {
  KnownCommand* command = nullptr;
  std::vector<std::string> words;

  std::vector<std::string_view> views() const { return {words.begin(), words.end()}; }
};

/// What has been queued since MULTI.
struct Transaction {
  std::vector<StoredCommand> commands;
  size_t bytes = 0;
  uint32_t flags = 0;  ///< Those of all its commands.
  bool has_errors = false;

  /// False if there is no memory for the copy.
  [[nodiscard]] bool add(KnownCommand& command, Words words);
};

/// Why a session's batch is set aside.
enum class Waiting : uint8_t {
  no,
  for_memory,
  for_keys,
  for_frees,
  for_peers,
  for_hash_slot,
  for_slice,   ///< Its command runs in slices, and is ready for the next.
  for_reader,  ///< The same, but its client must first read some of the reply.
  for_room,    ///< The same, but others must first give back some of clients' memory.
  for_resume,  ///< Whatever postponed the command will resume the session.
  for_turn,    ///< It has been resumed, and runs before the keyspace takes its next message.
};

/// CLIENT REPLY's state.
enum class Replies : uint8_t { on, off, skip_next, skip_this };

/// What a client asked for with CLIENT TRACKING.
struct TrackingOptions {
  enum class Mode : uint8_t { read_keys, opt_in, opt_out, broadcast };

  Mode mode = Mode::read_keys;
  bool ignores_own_writes = false;
  bool is_excepted = false;  ///< CLIENT CACHING has reversed the mode for the next command.
  ClientId redirect = 0;
  bool is_redirect_broken = false;
  std::set<std::string> prefixes;
  size_t prefix_bytes = 0;
};

/// What the gate must know of the script that a session runs commands for.
struct ScriptState {
  bool is_read_only = false;
  bool allows_oom = false;
  bool is_out_of_memory = false;  ///< It was refused room as it began.
  bool has_written = false;
  bool began_by_replacing =
      false;  ///< Its first write was let in because it added next to nothing.
  bool went_on_to_add = false;
  bool is_known_to_add = false;  ///< An earlier run did both.
};

/// A client's commands that a part has taken over, and that run somewhere else.
class Detour {
 public:
  virtual ~Detour() = default;

  /// Takes them a step further. True once there are none. Otherwise the session has been set aside,
  /// or its batch has gone back for the client to read the replies so far.
  virtual bool settle(Session& session) = 0;

  bool is_blocked = false;  ///< The one command waits for a key.
};

/// What the keyspace knows of one client. The socket is the connection actor's.
struct Session {
  ClientId id = 0;
  int db = 0;
  Protocol protocol = Protocol::resp2;
  bool is_authenticated = false;
  Waiting waiting = Waiting::no;
  /// Set when the session is over. It runs no more commands, and is removed at the end of the turn.
  std::optional<ClientLink::Closing> closing;

  OutputBuffer output;
  /// What the client did not ask for. It joins `output` between commands, never inside a reply.
  OutputBuffer pushes;
  Replies replies = Replies::on;
  BatchPtr batch;
  std::unique_ptr<ClientLink> link;  ///< Null for a session that the server itself made.
  Session* caller = nullptr;         ///< For a script's session: the client that runs the script.
  ScriptState script;
  bool has_output_to_push = false;
  bool input_has_ended = false;

  std::unique_ptr<Transaction> transaction;
  bool watched_key_changed = false;
  bool is_monitor = false;
  size_t subscription_bytes = 0;
  size_t watch_bytes = 0;
  size_t blocked_bytes = 0;
  std::unique_ptr<TrackingOptions> tracking;

  std::unique_ptr<Detour> detour;
  bool is_on_detour = false;
  bool is_stand_in = false;   ///< For another node's client.
  bool holds_output = false;  ///< Its output has gaps, and must not be sent yet.

  bool is_in_slices = false;
  bool is_editing = false;  ///< Its sliced command has begun a change, and must be finished.
  uint8_t new_starts = 0;   ///< How often that command has been abandoned for another's sake.
  size_t working_bytes = 0;
  OutputBuffer unfinished_reply;  ///< Between slices, what may not be sent yet.

  KnownCommand* last_command = nullptr;
  Millis connected_at = 0;
  Millis last_active_at = 0;
  Endpoints endpoints;
  std::string name;
  std::string library_name;
  std::string library_version;

  BufferSizes buffers;
  ClientUse accounted;
  Millis output_taken_at = 0;  ///< Or when its output began to wait.
  size_t spared_bytes = 0;
  std::optional<Millis> over_soft_limit_since;
  bool is_never_evicted = false;  ///< CLIENT NO-EVICT

  Reply reply() { return {output, protocol}; }
  const Session& client() const { return caller != nullptr ? *caller : *this; }
  /// The others' output is read by a script or a link, which need it in one piece.
  bool takes_shared_output() const { return link && !is_stand_in; }
  bool is_subscribed() const { return subscription_bytes != 0; }
  /// RESP2 cannot tell a reply from a message, so a subscriber may send only a few commands.
  bool is_only_subscriber() const { return is_subscribed() && protocol == Protocol::resp2; }

  bool is_blocked_elsewhere() const { return detour && detour->is_blocked; }
  /// For INFO and CLIENT LIST.
  bool counts_as_blocked() const {
    return waiting == Waiting::for_keys || waiting == Waiting::for_resume || is_blocked_elsewhere();
  }

  void release_pushes() {
    if (pushes.empty() || is_in_slices) return;
    output.empty() ? output.swap(pushes) : output.append(pushes);
    OutputBuffer().swap(pushes);
  }

  /// Says that up to so much of its next output is being taken out of the store. See
  /// `ClientBudget`.
  void spare(size_t bytes) {
    spared_bytes += bytes;
    output.set_limit(std::max(output.limit(), output.limit() + bytes));
  }

  /// Others wait at a reader's pace only while this is false.
  bool has_paused_reading(Millis now) const {
    constexpr Millis longest_pause = 500;
    return buffers.output > 0 && now - output_taken_at >= longest_pause;
  }

  size_t unsent_bytes() const {
    return buffers.output + output.bytes_to_send() + pushes.bytes_to_send();
  }
  size_t shared_bytes() const {
    return buffers.shared_output + output.shared_bytes() + pushes.shared_bytes();
  }
  /// Without what it shares with others.
  size_t output_bytes() const {
    return buffers.output - buffers.shared_output + output.capacity() + pushes.capacity() +
           unfinished_reply.capacity();
  }

  /// What counts toward maxmemory-clients.
  size_t bytes() const {
    return buffers.query_capacity + output_bytes() + working_bytes + state_bytes();
  }
  /// What its commands have left behind. The tracking table is shared, and keeps its own account.
  size_t state_bytes() const {
    return subscription_bytes + watch_bytes + blocked_bytes +
           (transaction ? transaction->bytes : 0) + (tracking ? tracking->prefix_bytes : 0) +
           name.size() + library_name.size() + library_version.size();
  }
};

}  // namespace miniredis
