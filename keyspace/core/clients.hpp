#pragma once

#include <functional>
#include <memory>
#include <unordered_map>
#include <vector>

#include "keyspace/core/session.hpp"
#include "keyspace/core/shared_replies.hpp"

namespace miniredis {

class Host;
class Store;
struct OutputLimit;
struct Settings;
struct Statistics;

/// The sessions: their coming and going, their output, and the limit on their buffers.
class Clients {
 public:
  /// `forget` drops every reference to a session that is about to be removed.
  Clients(const Settings& settings, Store& store, Statistics& statistics, Host& host,
          std::function<void(Session&)> forget)
      : settings_(settings),
        store_(store),
        statistics_(statistics),
        host_(host),
        forget_(std::move(forget)) {}

  void apply_settings();

  /// Turns the client away, with the reason, if it is one too many or protected mode forbids it.
  void connect(ClientId id, Endpoints endpoints, std::unique_ptr<ClientLink> link);

  /// A session for another node's client. It is not counted or listed, and never idles out.
  Session& add_stand_in(ClientId id, Endpoints endpoints, std::unique_ptr<ClientLink> link);

  /// Null once it has been removed.
  Session* find(ClientId id) const {
    const auto found = sessions_.find(id);
    return found == sessions_.end() ? nullptr : found->second.get();
  }
  size_t count() const { return sessions_.size() - stand_ins_; }
  /// Those that are not closing, oldest first.
  std::vector<Session*> all() const;

  /// Ends a session. It stays valid until the end of the turn.
  void close(Session& session, ClientLink::Closing how);
  void close_with_error(Session& session, std::string_view error);
  /// At once, with a line in the log.
  void drop(Session& session, std::string_view warning);

  /// What a connection says.
  void disconnected(ClientId id);
  void buffers_changed(ClientId id, BufferSizes buffers);
  void take_batch(Session& session, BatchPtr batch);

  /// Say this after writing to a session other than the one whose command is running.
  void has_output(Session& session);
  /// Where to write one message that the client did not ask for. Nothing if it is closing.
  std::optional<Reply> push_to(Session& session);
  void return_batch(Session& session);
  /// Say this when `Session::bytes` may have changed. It drops clients if the limit is passed.
  void account(Session& session);
  /// The same, for a command that adds to a session's state in a loop. False if it was dropped.
  bool keeps(Session& session) {
    account(session);
    return !session.closing;
  }
  size_t limit() const { return budget_.limit(); }
  size_t total_bytes() const { return budget_.total(); }
  const ClientBudget& budget() const { return budget_; }
  SharedReplies& shared_replies() { return shared_replies_; }
  /// For a command's scratch. It drops only clients that have stopped reading.
  bool make_working_room(size_t more);
  /// Sends what the session's output holds, ahead of its batch.
  void push_output(Session& session);

  /// Those that have been given output in this turn, have much of it waiting, and are reading it.
  std::vector<ClientId> readers_behind() const;
  bool is_reader_behind(ClientId id) const;

  /// Closes those that have been idle, or behind with their output, for too long.
  void close_idle(Millis now);
  /// Pushes waiting output and removes the sessions that have ended.
  void end_turn(const Session* spared = nullptr);

 private:
  Session& add(ClientId id, Endpoints endpoints, std::unique_ptr<ClientLink> link);
  void count_output(Session& session, const OutputBuffer& output);
  bool is_reading(const Session& session) const;
  const OutputLimit& output_limit_of(const Session& session) const;
  void limit_output(Session& session) const;
  Session* next_to_evict() const;
  void enforce_output_limit(Session& session);
  void remove(Session& session);
  void evict(Session& session);
  void evict_largest();

  const Settings& settings_;
  Store& store_;
  Statistics& statistics_;
  Host& host_;
  std::function<void(Session&)> forget_;
  std::unordered_map<ClientId, std::unique_ptr<Session>> sessions_;
  std::vector<Session*> with_output_;
  std::vector<Session*> closing_;
  size_t stand_ins_ = 0;
  ClientBudget budget_;
  SharedReplies shared_replies_{budget_};
  size_t counted_in_store_ = 0;
};

}  // namespace miniredis
