#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "keyspace/core/invocation.hpp"
#include "keyspace/core/session.hpp"

namespace miniredis {

class Clients;
class Leftovers;

/// CLIENT TRACKING: tells clients when keys that they may have cached change. A client hears once
/// of each key that it has read or, when broadcasting, of every key under its prefixes. As in
/// Redis, a key's database plays no part.
///
/// The table of keys counts toward maxmemory-clients, but costs no client its connection. It takes
/// only what the sessions leave, and at most half, and makes room by invalidating keys early.
class Tracking {
 public:
  Tracking(const Settings& settings, Clients& clients, Leftovers& leftovers)
      : settings_(settings), clients_(clients), leftovers_(leftovers) {}

  /// The options replace any that the session has, and their prefixes add to its own.
  void enable(Session& session, TrackingOptions options);
  void disable(Session& session);
  bool is_used() const { return !sessions_.empty(); }

  /// Remembers the keys of a command that has just run, if it reads and its client tracks.
  void note_reads(const Invocation& invocation);

  /// The same for a command that another node is about to run.
  void note_forwarded(const Session& session, const KnownCommand& command, Words words);

  /// Tells this node's clients. `writer` is the one that changed the key, or 0 if none of them did.
  void invalidate(std::string_view key, ClientId writer);
  void invalidate_all();

  /// Sends what is gathered over a turn: broadcasts, and the news of a flush.
  void end_turn();
  /// Brings the table some way toward its limits.
  void tick();

  /// The table, and the keys that are waiting to be broadcast.
  size_t bytes() const { return table_bytes_ + changed_bytes_; }
  size_t client_count() const { return sessions_.size(); }
  size_t key_count() const { return readers_.size(); }
  size_t reader_count() const { return reader_count_; }
  size_t prefix_count() const { return broadcasts_.size(); }

 private:
  /// IDs in order. Those of clients that have stopped tracking linger until the list is full.
  using Readers = std::map<std::string, std::vector<ClientId>, std::less<>>;

  /// To the only writer, or 0.
  using ChangedKeys = std::map<std::string, ClientId, std::less<>>;

  static size_t footprint_of(const Readers::value_type& entry);
  size_t most_table_bytes() const;
  bool is_too_large() const;
  /// Null if it has stopped listening for the prefix, and is yet to be struck off.
  Session* listener(ClientId id, const std::string& prefix) const;
  void note_for_broadcast(const std::string& prefix, std::string_view key, ClientId writer);
  void send_broadcasts();
  void remember_keys(const Command& command, Words words, ClientId reader);
  void remember(std::string_view key, ClientId reader);
  void tell_readers(Readers::iterator entry, ClientId writer);
  void invalidate_one_early();
  /// No keys means all keys.
  void send(Session& session, Words keys);

  const Settings& settings_;
  Clients& clients_;
  Leftovers& leftovers_;
  std::map<ClientId, Session*> sessions_;
  Readers readers_;
  size_t reader_count_ = 0;
  size_t table_bytes_ = 0;
  std::string last_trimmed_;
  std::map<std::string, std::set<ClientId>, std::less<>> broadcasts_;  ///< By prefix.
  std::map<std::string, ChangedKeys> changed_;                         ///< By prefix.
  size_t changed_bytes_ = 0;
  bool has_flush_to_send_ = false;
  std::vector<size_t> key_positions_;
};

}  // namespace miniredis
