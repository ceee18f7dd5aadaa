#include "keyspace/cluster/routing/relay.hpp"

#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
void Relay::published(Topic topic, std::string_view channel, std::string_view message) {
  for (const LinkId link : cluster_.peers().others()) {
    WireWriter out = cluster_.peers().frame(link, Frame::publish);
    out.number(topic == Topic::shard_channel ? 1 : 0);
    out.text(channel);
    out.text(message);
  }
}

void Relay::key_changed(std::string_view key, ClientId writer) {
  Peers& peers = cluster_.peers();
  if (!peers.anyone_tracks_keys()) return;
  const Session* session = cluster_.engine().clients().find(writer);
  const Proxy* proxy = session != nullptr && session->is_stand_in ? &proxy_of(*session) : nullptr;
  for (const LinkId link : peers.others()) {
    if (!peers.find(link)->tracks_keys) continue;
    WireWriter out = peers.frame(link, Frame::invalidate);
    out.number(proxy != nullptr && proxy->link == link ? proxy->client : 0);
    out.text(key);
  }
}

void Relay::database_replaced() {
  Peers& peers = cluster_.peers();
  for (const LinkId link : peers.others()) {
    if (peers.find(link)->tracks_keys) peers.frame(link, Frame::invalidate_all);
  }
}

void Relay::note_forwarded(const Session& session, const KnownCommand& command, Words words) {
  if (!session.tracking) return;
  cluster_.peers().set_tracks_keys(true);
  cluster_.engine().tracking().note_forwarded(session, command, words);
}

void Relay::receive(Frame kind, WireReader& in) {
  Engine& engine = cluster_.engine();
  if (kind == Frame::invalidate_all) return engine.tracking().invalidate_all();
  const uint64_t number = in.number();
  const std::string_view text = in.text();
  if (kind == Frame::publish) {
    engine.subscriptions().deliver(number != 0 ? Topic::shard_channel : Topic::channel, text,
                                   in.text());
  } else {
    engine.tracking().invalidate(text, number);
  }
}

}  // namespace miniredis
