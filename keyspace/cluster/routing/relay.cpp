#include "keyspace/cluster/routing/relay.hpp"

#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/cluster/routing/proxies.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/subscriptions.hpp"
#include "keyspace/core/tracking.hpp"

namespace miniredis {
void Relay::published(Topic topic, std::string_view channel, std::string_view message) {
  for (const LinkId link : with_.peers.others()) {
    if (!with_.peers.make_room(link, channel.size() + message.size())) continue;
    WireWriter out = with_.peers.frame(link, Frame::publish);
    out.number(topic == Topic::shard_channel ? 1 : 0);
    out.text(channel);
    out.text(message);
  }
}

void Relay::key_changed(std::string_view key, ClientId writer) {
  Peers& peers = with_.peers;
  if (!peers.anyone_tracks_keys()) return;
  const Session* session = with_.clients.find(writer);
  const Proxy* proxy = session != nullptr && session->is_stand_in ? &proxy_of(*session) : nullptr;
  for (const LinkId link : peers.others()) {
    if (!peers.find(link)->tracks_keys) continue;
    if (!peers.make_room(link, key.size())) {
      peers.frame(link, Frame::invalidate_all);
      continue;
    }
    WireWriter out = peers.frame(link, Frame::invalidate);
    out.number(proxy != nullptr && proxy->link == link ? proxy->client : 0);
    out.text(key);
  }
}

void Relay::database_replaced() {
  Peers& peers = with_.peers;
  for (const LinkId link : peers.others()) {
    if (peers.find(link)->tracks_keys) peers.frame(link, Frame::invalidate_all);
  }
}

void Relay::note_forwarded(const Session& session, const KnownCommand& command, Words words) {
  if (!session.tracking) return;
  with_.peers.set_tracks_keys(true);
  with_.tracking.note_forwarded(session, command, words);
}

void Relay::receive(Frame kind, WireReader& in) {
  if (kind == Frame::invalidate_all) return with_.tracking.invalidate_all();
  const uint64_t number = in.number();
  const std::string_view text = in.text();
  if (kind == Frame::publish) {
    with_.subscriptions.deliver(number != 0 ? Topic::shard_channel : Topic::channel, text,
                                in.text());
  } else {
    with_.tracking.invalidate(text, number);
  }
}

}  // namespace miniredis
