#include "keyspace/cluster/routing/script_relay.hpp"

#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/core/busy.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/core/table.hpp"
#include "keyspace/scripting/script_cache.hpp"

namespace miniredis {
namespace {

constexpr size_t max_scripts = 500;
constexpr size_t max_script_bytes = size_t{8} << 20;

}  // namespace

void ScriptRelay::note_command(const Session& session, const KnownCommand& command, Words words) {
  if (session.is_stand_in) return;
  const Script* script =
      remember(words[command.routing.script_at], !command.has(flag::runs_script));
  if (script == nullptr) return;
  send(loopback_link, *script);
  for (const LinkId link : with_.peers.others()) send(link, *script);
}

void ScriptRelay::forget_all() {
  by_source_.clear();
  scripts_.clear();
  script_bytes_ = 0;
}

/// Null if that is no news.
const ScriptRelay::Script* ScriptRelay::remember(std::string_view source, bool is_loaded) {
  if (const auto known = by_source_.find(source); known != by_source_.end()) {
    Script* script = known->second;
    return is_loaded && !std::exchange(script->is_loaded, true) ? script : nullptr;
  }
  while (!scripts_.empty() &&
         (scripts_.size() >= max_scripts || script_bytes_ + source.size() > max_script_bytes)) {
    by_source_.erase(scripts_.front().source);
    script_bytes_ -= scripts_.front().source.size();
    scripts_.pop_front();
  }
  Script& script = scripts_.emplace_back(Script{std::string(source), is_loaded});
  by_source_.emplace(script.source, &script);
  script_bytes_ += source.size();
  return &script;
}

void ScriptRelay::send(LinkId link, const Script& script) {
  WireWriter out = with_.peers.frame(link, Frame::script);
  out.number(script.is_loaded ? 1 : 0);
  out.text(script.source);
}

void ScriptRelay::link_up(LinkId link) {
  for (const Script& script : scripts_) send(link, script);
}

void ScriptRelay::receive(WireReader& in) {
  const bool is_loaded = in.number() != 0;
  const std::string_view source = in.text();
  remember(source, is_loaded);
  to_compile_.push_back({std::string(source), is_loaded});
  compile_arrivals();
}

void ScriptRelay::compile_arrivals() {
  if (to_compile_.empty() || with_.busy.is_on()) return;
  ScriptCache& cache = with_.scripts;
  for (const Script& script : std::exchange(to_compile_, {})) {
    const Sha1Text sha = sha1_of(script.source);
    // The client that sent a faulty script has been told by the node that ran it.
    const bool is_cached = cache.find(sha) != nullptr || !cache.add(sha, script.source);
    if (is_cached && script.is_loaded) cache.pin(*cache.find(sha));
  }
}

}  // namespace miniredis
