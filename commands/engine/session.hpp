#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "commands/engine/batch.hpp"
#include "store/handle.hpp"

namespace miniredis {

struct KnownCommand;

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
};

/// Why a session's batch is set aside.
enum class Waiting : uint8_t {
  no,
  for_memory,
  for_keys,
  for_frees,
  for_resume,  ///< Whatever postponed the command will resume the session.
  for_turn,    ///< It has been resumed, and runs before the keyspace takes its next message.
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
  BatchPtr batch;
  std::unique_ptr<ClientLink> link;  ///< Null for a session that the server itself made.
  bool has_output_to_push = false;
  bool input_has_ended = false;

  std::unique_ptr<Transaction> transaction;
  bool watched_key_changed = false;

  KnownCommand* last_command = nullptr;
  Millis connected_at = 0;
  Millis last_active_at = 0;
  Peer peer;
  std::string name;
  std::string library_name;
  std::string library_version;

  BufferSizes buffers;
  size_t accounted_bytes = 0;
  bool is_never_evicted = false;  ///< CLIENT NO-EVICT

  Reply reply() { return {output, protocol}; }

  /// What counts toward maxmemory-clients.
  size_t bytes() const {
    return buffers.query_capacity + buffers.output + output.capacity() +
           (transaction ? transaction->bytes : 0);
  }
};

}  // namespace miniredis
