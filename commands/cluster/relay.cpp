#include "commands/cluster/relay.hpp"

#include "commands/cluster/cluster.hpp"
#include "commands/engine/engine.hpp"
#include "commands/scripting/scripting.hpp"

namespace miniredis {
namespace {

constexpr size_t max_scripts = 500;
constexpr size_t max_script_bytes = size_t{8} << 20;

}  // namespace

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
  const Proxy* proxy = session != nullptr ? session->proxy : nullptr;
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

void Relay::note_script_command(const Session& session, const KnownCommand& command, Words words) {
  if (command.full_name == "script|flush" && session.proxy != nullptr) {
    known_sources_.clear();
    scripts_.clear();
    script_bytes_ = 0;
  }
  const bool is_load = command.full_name == "script|load";
  if (session.proxy != nullptr || !(is_load || command.name == "eval" || command.name == "eval_ro"))
    return;
  if (!remember(words[is_load ? 2 : 1], is_load)) return;
  send(loopback_link, scripts_.back());
  for (const LinkId link : cluster_.peers().others()) send(link, scripts_.back());
}

/// False if it was known already.
bool Relay::remember(std::string_view source, bool is_loaded) {
  if (known_sources_.contains(source)) return false;
  while (!scripts_.empty() &&
         (scripts_.size() >= max_scripts || script_bytes_ + source.size() > max_script_bytes)) {
    known_sources_.erase(scripts_.front().source);
    script_bytes_ -= scripts_.front().source.size();
    scripts_.pop_front();
  }
  known_sources_.insert(scripts_.emplace_back(Script{std::string(source), is_loaded}).source);
  script_bytes_ += source.size();
  return true;
}

void Relay::send(LinkId link, const Script& script) {
  WireWriter out = cluster_.peers().frame(link, Frame::script);
  out.number(script.is_loaded ? 1 : 0);
  out.text(script.source);
}

void Relay::link_up(LinkId link) {
  for (const Script& script : scripts_) send(link, script);
}

void Relay::receive(Frame kind, WireReader& in) {
  Engine& engine = cluster_.engine();
  if (kind == Frame::invalidate_all) return engine.tracking().invalidate_all();
  const uint64_t number = in.number();
  const std::string_view text = in.text();
  if (kind == Frame::publish) {
    engine.subscriptions().deliver(number != 0 ? Topic::shard_channel : Topic::channel, text,
                                   in.text());
  } else if (kind == Frame::invalidate) {
    engine.tracking().invalidate(text, number);
  } else {
    remember(text, number != 0);
    to_compile_.push_back({std::string(text), number != 0});
    compile_scripts();
  }
}

void Relay::compile_scripts() {
  if (to_compile_.empty() || cluster_.engine().is_busy()) return;
  ScriptCache& cache = cluster_.engine().scripting().scripts();
  for (const Script& script : std::exchange(to_compile_, {})) {
    const Sha1Text sha = sha1_of(script.source);
    // The client that sent a faulty script has been told by the node that ran it.
    const bool is_cached = cache.find(sha) != nullptr || !cache.add(sha, script.source);
    if (is_cached && script.is_loaded) cache.pin(*cache.find(sha));
  }
}

}  // namespace miniredis
