#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "keyspace/core/session.hpp"

namespace miniredis {

class Clients;
class Leftovers;

/// What can be subscribed to. Each kind has names of its own.
enum class Topic : uint8_t { channel, pattern, shard_channel };

/// Who is subscribed to what, and the delivery of messages to them.
class Subscriptions {
 public:
  using Names = std::set<std::string, std::less<>>;

  Subscriptions(Clients& clients, Leftovers& leftovers)
      : clients_(clients), leftovers_(leftovers) {}

  void subscribe(Session& session, Topic topic, std::string_view name);
  void unsubscribe(Session& session, Topic topic, std::string_view name);
  /// Takes constant time.
  void unsubscribe_all(Session& session);
  /// Ends all subscriptions to the shard channels that match, and tells their clients.
  void close_shard_channels(const std::function<bool(std::string_view channel)>& matches);

  /// Gives a message to this node's subscribers, and returns how many there were. `topic` is one of
  /// the two kinds of channel.
  size_t deliver(Topic topic, std::string_view channel, std::string_view text);

  bool empty() const { return by_session_.empty(); }
  size_t client_count() const { return by_session_.size(); }
  size_t subscriber_count(Topic topic, std::string_view name) const;
  /// Those that have subscribers.
  std::vector<std::string_view> names(Topic topic) const;
  /// How many those are, in constant time. It is too high while a name is being freed of several
  /// subscribers that have all left.
  size_t name_count(Topic topic) const;
  bool is_freeing() const { return leaving_count_ > 0; }
  const Names& names_of(const Session& session, Topic topic) const;

 private:
  static constexpr size_t topic_count = 3;

  struct Subscriber {
    Session* session = nullptr;  ///< Null once it has left, and its names are being freed.
    std::array<Names, topic_count> names;
    std::array<size_t, topic_count> unshared_names{};
  };
  using Audience = std::set<Subscriber*>;
  using Audiences = std::map<std::string, Audience, std::less<>>;

  static size_t bytes_to_subscribe(std::string_view name);
  const Audiences& audiences(Topic topic) const { return audiences_[static_cast<size_t>(topic)]; }
  void count_unshared(size_t kind, const Audience& audience, int change);
  void remove(Subscriber& subscriber, size_t kind, Names::iterator name);
  class Message;
  size_t send_to(const Audience& audience, std::initializer_list<std::string_view> heading,
                 Message& message);

  Clients& clients_;
  Leftovers& leftovers_;
  std::array<Audiences, topic_count> audiences_;
  std::unordered_map<const Session*, std::shared_ptr<Subscriber>> by_session_;
  size_t leaving_count_ = 0;
  std::array<size_t, topic_count> deserted_names_{};  ///< Whose one subscriber has left.
  Names no_names_;
};

}  // namespace miniredis
