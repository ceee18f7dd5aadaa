#include "keyspace/core/subscriptions.hpp"

#include "keyspace/core/clients.hpp"
#include "protocol/glob.hpp"

namespace miniredis {
namespace {

/// Roughly: two copies of the name, in three tree nodes.
size_t bytes_to_subscribe(std::string_view name) { return 2 * name.size() + 256; }

size_t send_to(Clients& clients, const std::set<Session*>& audience,
               std::initializer_list<std::string_view> parts) {
  size_t receivers = 0;
  for (Session* session : audience) {
    auto push = clients.push_to(*session);
    if (!push) continue;
    push->push(parts.size());
    for (const std::string_view part : parts) push->bulk(part);
    ++receivers;
  }
  return receivers;
}

}  // namespace

void Subscriptions::subscribe(Session& session, Topic topic, std::string_view name) {
  const auto kind = static_cast<size_t>(topic);
  if (!by_session_[&session][kind].emplace(name).second) return;
  audiences_[kind][std::string(name)].insert(&session);
  session.subscription_bytes += bytes_to_subscribe(name);
}

void Subscriptions::unsubscribe(Session& session, Topic topic, std::string_view name) {
  const auto kind = static_cast<size_t>(topic);
  const auto audience = audiences_[kind].find(name);
  if (audience == audiences_[kind].end() || audience->second.erase(&session) == 0) return;
  session.subscription_bytes -= bytes_to_subscribe(name);
  by_session_[&session][kind].erase(audience->first);
  if (audience->second.empty()) audiences_[kind].erase(audience);
  if (!session.is_subscribed()) by_session_.erase(&session);
}

void Subscriptions::unsubscribe_all(Session& session) {
  for (const Topic topic : {Topic::channel, Topic::pattern, Topic::shard_channel}) {
    while (!names_of(session, topic).empty())
      unsubscribe(session, topic, std::string(*names_of(session, topic).begin()));
  }
}

void Subscriptions::close_shard_channels(
    const std::function<bool(std::string_view channel)>& matches) {
  constexpr Topic topic = Topic::shard_channel;
  Audiences closing;
  for (const auto& entry : audiences(topic)) {
    if (matches(entry.first)) closing.insert(entry);
  }
  for (const auto& [channel, audience] : closing) {
    for (Session* session : audience) {
      // Before the subscription ends, while the client still has a subscriber's output limit.
      auto push = clients_.push_to(*session);
      unsubscribe(*session, topic, channel);
      if (!push) continue;
      push->push(3);
      push->bulk("sunsubscribe");
      push->bulk(channel);
      push->count(names_of(*session, topic).size());
    }
  }
}

const Subscriptions::Names& Subscriptions::names_of(const Session& session, Topic topic) const {
  const auto found = by_session_.find(&session);
  return found == by_session_.end() ? no_names_ : found->second[static_cast<size_t>(topic)];
}

size_t Subscriptions::deliver(Topic topic, std::string_view channel, std::string_view message) {
  const bool is_sharded = topic == Topic::shard_channel;
  size_t receivers = 0;
  if (const auto found = audiences(topic).find(channel); found != audiences(topic).end()) {
    receivers =
        send_to(clients_, found->second, {is_sharded ? "smessage" : "message", channel, message});
  }
  if (is_sharded) return receivers;
  for (const auto& [pattern, audience] : audiences(Topic::pattern)) {
    if (glob_matches(pattern, channel))
      receivers += send_to(clients_, audience, {"pmessage", pattern, channel, message});
  }
  return receivers;
}

}  // namespace miniredis
