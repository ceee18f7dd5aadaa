#include "keyspace/core/subscriptions.hpp"

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <utility>

#include "keyspace/core/clients.hpp"
#include "keyspace/core/footprint.hpp"
#include "keyspace/core/leftovers.hpp"
#include "protocol/glob.hpp"

namespace miniredis {

size_t Subscriptions::bytes_to_subscribe(std::string_view name) {
  return 2 * text_footprint(name) + node_footprint<Names> + node_footprint<Audiences> +
         node_footprint<Audience>;
}

/// Comes before and after each change to an audience.
void Subscriptions::count_unshared(size_t kind, const Audience& audience, int change) {
  if (audience.size() != 1) return;
  Subscriber& only = **audience.begin();
  (only.session != nullptr ? only.unshared_names : deserted_names_)[kind] += change;
}

void Subscriptions::subscribe(Session& session, Topic topic, std::string_view name) {
  leftovers_.keep_up();
  const auto kind = static_cast<size_t>(topic);
  std::shared_ptr<Subscriber>& subscriber = by_session_[&session];
  if (!subscriber) subscriber = std::make_shared<Subscriber>(Subscriber{.session = &session});
  if (!subscriber->names[kind].emplace(name).second) return;
  Audience& audience = audiences_[kind][std::string(name)];
  count_unshared(kind, audience, -1);
  audience.insert(subscriber.get());
  count_unshared(kind, audience, 1);
  session.subscription_bytes += bytes_to_subscribe(name);
}

void Subscriptions::remove(Subscriber& subscriber, size_t kind, Names::iterator name) {
  const auto audience = audiences_[kind].find(*name);
  count_unshared(kind, audience->second, -1);
  audience->second.erase(&subscriber);
  count_unshared(kind, audience->second, 1);
  if (audience->second.empty()) audiences_[kind].erase(audience);
  subscriber.names[kind].erase(name);
}

void Subscriptions::unsubscribe(Session& session, Topic topic, std::string_view name) {
  const auto kind = static_cast<size_t>(topic);
  const auto found = by_session_.find(&session);
  if (found == by_session_.end()) return;
  Subscriber& subscriber = *found->second;
  const auto subscribed = subscriber.names[kind].find(name);
  if (subscribed == subscriber.names[kind].end()) return;
  session.subscription_bytes -= bytes_to_subscribe(name);
  remove(subscriber, kind, subscribed);
  if (!session.is_subscribed()) by_session_.erase(found);
}

void Subscriptions::unsubscribe_all(Session& session) {
  const auto left = by_session_.extract(&session);
  if (!left) return;
  left.mapped()->session = nullptr;
  for (size_t kind = 0; kind < topic_count; ++kind)
    deserted_names_[kind] += left.mapped()->unshared_names[kind];
  ++leaving_count_;
  leftovers_.add(std::exchange(session.subscription_bytes, 0), [this, subscriber = left.mapped()] {
    for (size_t kind = 0; kind < topic_count; ++kind) {
      if (subscriber->names[kind].empty()) continue;
      remove(*subscriber, kind, subscriber->names[kind].begin());
      return true;
    }
    --leaving_count_;
    return false;
  });
}

size_t Subscriptions::subscriber_count(Topic topic, std::string_view name) const {
  const auto found = audiences(topic).find(name);
  if (found == audiences(topic).end()) return 0;
  if (!is_freeing()) return found->second.size();
  return static_cast<size_t>(std::ranges::count_if(
      found->second, [](const Subscriber* subscriber) { return subscriber->session != nullptr; }));
}

std::vector<std::string_view> Subscriptions::names(Topic topic) const {
  std::vector<std::string_view> heard;
  const auto is_there = [](const Subscriber* subscriber) { return subscriber->session != nullptr; };
  if (name_count(topic) == 0) return heard;
  for (const auto& [name, audience] : audiences(topic)) {
    if (std::ranges::any_of(audience, is_there)) heard.emplace_back(name);
  }
  return heard;
}

size_t Subscriptions::name_count(Topic topic) const {
  return empty() ? 0 : audiences(topic).size() - deserted_names_[static_cast<size_t>(topic)];
}

void Subscriptions::close_shard_channels(
    const std::function<bool(std::string_view channel)>& matches) {
  constexpr Topic topic = Topic::shard_channel;
  std::map<std::string, std::vector<Session*>> closing;
  for (const auto& [channel, audience] : audiences(topic)) {
    if (!matches(channel)) continue;
    for (const Subscriber* subscriber : audience) {
      if (subscriber->session != nullptr) closing[channel].push_back(subscriber->session);
    }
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
  return found == by_session_.end() ? no_names_ : found->second->names[static_cast<size_t>(topic)];
}

/// A message's text, which is copied once for all its receivers if that saves much.
class Subscriptions::Message {
 public:
  Message(std::string_view text, const SharedBytes::Tally& orphans)
      : text_(text), orphans_(orphans) {}

  void write(Reply push) {
    copied_bytes_ += text_.size();
    if (text_.size() < smallest_shared || copied_bytes_ < most_copied) return push.bulk(text_);
    if (!shared_) shared_ = SharedBytes::copy_of(text_, orphans_);
    shared_ ? push.bulk(SharedText{shared_, shared_->view()}) : push.bulk(text_);
  }

 private:
  static constexpr size_t smallest_shared = 2048;
  static constexpr size_t most_copied = size_t{64} * 1024;

  std::string_view text_;
  const SharedBytes::Tally& orphans_;
  size_t copied_bytes_ = 0;
  std::shared_ptr<const SharedBytes> shared_;
};

size_t Subscriptions::send_to(const Audience& audience,
                              std::initializer_list<std::string_view> heading, Message& message) {
  size_t receivers = 0;
  for (const Subscriber* subscriber : audience) {
    if (subscriber->session == nullptr) continue;
    auto push = clients_.push_to(*subscriber->session);
    if (!push) continue;
    push->push(heading.size() + 1);
    for (const std::string_view part : heading) push->bulk(part);
    message.write(*push);
    ++receivers;
  }
  return receivers;
}

size_t Subscriptions::deliver(Topic topic, std::string_view channel, std::string_view text) {
  const bool is_sharded = topic == Topic::shard_channel;
  Message message(text, clients_.budget().orphans());
  size_t receivers = 0;
  if (const auto found = audiences(topic).find(channel); found != audiences(topic).end()) {
    receivers = send_to(found->second, {is_sharded ? "smessage" : "message", channel}, message);
  }
  if (is_sharded || name_count(Topic::pattern) == 0) return receivers;
  for (const auto& [pattern, audience] : audiences(Topic::pattern)) {
    if (glob_matches(pattern, channel))
      receivers += send_to(audience, {"pmessage", pattern, channel}, message);
  }
  return receivers;
}

}  // namespace miniredis
