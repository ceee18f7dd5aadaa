#pragma once

#include <array>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <unordered_map>

#include "keyspace/core/session.hpp"

namespace miniredis {

class Clients;

/// What can be subscribed to. Each kind has names of its own.
enum class Topic : uint8_t { channel, pattern, shard_channel };

/// Who is subscribed to what, and the delivery of messages to them.
class Subscriptions {
 public:
  using Names = std::set<std::string, std::less<>>;
  using Audiences = std::map<std::string, std::set<Session*>, std::less<>>;

  explicit Subscriptions(Clients& clients) : clients_(clients) {}

  void subscribe(Session& session, Topic topic, std::string_view name);
  void unsubscribe(Session& session, Topic topic, std::string_view name);
  void unsubscribe_all(Session& session);
  /// Ends all subscriptions to the shard channels that match, and tells their clients.
  void close_shard_channels(const std::function<bool(std::string_view channel)>& matches);

  /// Gives a message to this node's subscribers, and returns how many there were. `topic` is one of
  /// the two kinds of channel.
  size_t deliver(Topic topic, std::string_view channel, std::string_view message);

  bool empty() const { return by_session_.empty(); }
  size_t client_count() const { return by_session_.size(); }
  const Audiences& audiences(Topic topic) const { return audiences_[static_cast<size_t>(topic)]; }
  const Names& names_of(const Session& session, Topic topic) const;

 private:
  static constexpr size_t topic_count = 3;

  Clients& clients_;
  std::array<Audiences, topic_count> audiences_;
  std::unordered_map<const Session*, std::array<Names, topic_count>> by_session_;
  Names no_names_;
};

}  // namespace miniredis
