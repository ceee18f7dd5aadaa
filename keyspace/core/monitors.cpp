#include "keyspace/core/monitors.hpp"

#include <fmt/core.h>

#include "base/attempt.hpp"
#include "config/settings.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/redaction.hpp"
#include "keyspace/core/table.hpp"
#include "store/clock.hpp"

namespace miniredis {
namespace {

std::string source_of(const Call& call) {
  if (call.origin() == Origin::script) return "lua";
  const Endpoints& endpoints = call.session().endpoints;
  return endpoints.is_unix_socket ? "unix:" + call.settings().unixsocket : endpoints.address;
}

std::string line_for(const Call& call, const Clock& clock) {
  const int64_t micros = clock.wall() / 1000;
  std::string line = fmt::format("{}.{:06} [{} {}]", micros / 1'000'000, micros % 1'000'000,
                                 call.db(), source_of(call));
  for (const std::string_view word : without_secrets(call.command(), call.words()))
    line += ' ' + escaped_in_quotes(word);
  return line;
}

}  // namespace

void Monitors::add(Session& session) {
  if (!std::exchange(session.is_monitor, true)) sessions_.push_back(&session);
}

void Monitors::remove(Session& session) {
  if (std::exchange(session.is_monitor, false)) std::erase(sessions_, &session);
}

void Monitors::show(Invocation& invocation) {
  const Call& call = invocation.call;
  if (call.command().has(flag::admin) || call.origin() == Origin::unblocking) return;
  if (std::exchange(invocation.is_shown_to_monitors, true)) return;
  // A script is shown ahead of its commands.
  if (call.origin() == Origin::script && invocation.outer != nullptr) show(*invocation.outer);
  std::string line;
  const bool is_made = try_to([&] { line = line_for(call, clock_); });
  for (Session* session : sessions_) {
    if (!is_made)
      clients_.drop(*session, "Closing a monitor: there is no memory to show a command");
    if (auto push = clients_.push_to(*session)) push->simple(line);
  }
}

}  // namespace miniredis
