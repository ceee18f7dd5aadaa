#include "keyspace/core/gate.hpp"

#include <fmt/core.h>

#include "config/settings.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/busy.hpp"
#include "keyspace/core/congestion.hpp"
#include "keyspace/core/error_replies.hpp"
#include "keyspace/core/pause.hpp"
#include "keyspace/core/slices.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

constexpr size_t longest_echo = 128;

/// As much of a client's word as an error may repeat. Redis stops at a zero byte too.
std::string_view echo(std::string_view word, size_t most = longest_echo) {
  return word.substr(0, std::min(word.find('\0'), most));
}

bool is_authenticated(const Call& call) {
  return call.session().is_authenticated || call.command().has(flag::before_auth) ||
         call.settings().requirepass.empty();
}

bool runs_while_busy(const Call& call) {
  const Command& command = call.command();
  return command.has(flag::while_busy) &&
         (command.only_reads == nullptr || command.only_reads(call));
}

Status check_listener(Call& call) {
  const KnownCommand& command = call.command();
  if (call.session().is_only_subscriber() && !command.has(flag::while_subscribed)) {
    return call.fail(
        fmt::format("ERR Can't execute '{}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT "
                    "/ RESET are allowed in this context",
                    command.full_name));
  }
  if (call.session().is_monitor && command.has(flag::reads | flag::writes | flag::may_write))
    return Status::error("ERR Replica can't interact with the keyspace");
  return {};
}

}  // namespace

Decision Gate::screen(Call& call) {
  const Session& session = call.session();
  const bool is_from_client = call.origin() == Origin::client;
  if (call.origin() == Origin::transaction && outgrows_system(call))
    return errors::no_system_memory;
  if (call.origin() == Origin::transaction) return pass;
  if (!is_from_client && call.origin() != Origin::script) return slices_.screen(call);

  if (const Status formed = check_form(call); !formed) return formed;
  if (session.script.is_read_only && call.command().has(flag::writes | flag::may_write))
    return Status::error("ERR Write commands are not allowed from read-only scripts.");
  // A script is the one that the server is busy with, and it cannot wait for a pause to end.
  if (is_from_client && busy_.is_on() && !runs_while_busy(call)) return busy_.error();
  if (session.is_subscribed() || session.is_monitor) {
    if (const Status allowed = check_listener(call); !allowed) return allowed;
  }
  if (is_from_client && pause_.is_on() && pause_.postpones(call))
    return Status(Status::Kind::postponed);
  for (Part* part : parts_.all()) {
    if (!part->is_on()) continue;
    if (const Decision decision = part->screen(call)) return decision;
  }
  if (const Decision decision = slices_.screen(call)) return decision;
  if (is_from_client && call.command().has(flag::runs_script | flag::runs_transaction) &&
      congestion_.postpones(call.session()))
    return Status(Status::Kind::postponed);
  if (outgrows_system(call)) return errors::no_system_memory;
  if (is_from_client && !call.store().is_nearly_full()) return pass;
  return unless_ok(check_room(call));
}

Status Gate::check_form(Call& call) {
  const KnownCommand& command = call.command();
  const bool is_from_script = call.origin() == Origin::script;
  if (!command.accepts(call.size())) {
    return is_from_script
               ? Status::error("ERR Wrong number of args calling Redis command from script")
               : call.wrong_arity();
  }
  if (!is_authenticated(call)) return Status::error("NOAUTH Authentication required.");
  if (call.session().transaction && command.has(flag::no_multi))
    return Status::error("ERR Command not allowed inside a transaction");
  if (is_from_script && command.has(flag::no_script))
    return Status::error("ERR This Redis command is not allowed from script");
  return {};
}

/// This cuts even a script or a transaction halfway, since the process would not outlive it.
bool Gate::outgrows_system(const Call& call) {
  return (call.flags() & flag::grows) != 0 && !ceiling_.allows(call.store().used_bytes());
}

/// A client's command can wait for memory, and asks for it as it runs. A script's cannot.
Status Gate::check_room(const Call& call) {
  ScriptState& script = call.session().script;
  const RoomRule& rule = call.command().room;
  const bool grows = (call.flags() & flag::grows) != 0;
  if (!grows && !rule.moves) return {};
  // A script that has begun to write is not cut halfway.
  if (script.has_written) {
    if (script.began_by_replacing && !script.went_on_to_add)
      script.went_on_to_add = rule.net_growth == nullptr || !rule.net_growth(call);
    return {};
  }
  if (grows && call.store().is_nearly_full()) return errors::store_is_full;
  return call.origin() == Origin::script ? admission_.admit_first_write(call) : Status{};
}

Status Gate::unknown_command(Words words, Origin origin) {
  if (Requests::is_skipped(words)) return errors::no_system_memory;
  if (origin == Origin::script)
    return Status::error("ERR Unknown Redis command called from script");
  if (commands_.find(words[0]) != nullptr) {
    return errors_.fail(fmt::format("ERR unknown subcommand '{}'. Try {} HELP.", echo(words[1]),
                                    uppercase(words[0])));
  }
  std::string arguments;
  for (size_t i = 1; i < words.size() && arguments.size() < longest_echo; ++i) {
    arguments += fmt::format("'{}' ", echo(words[i], longest_echo - arguments.size()));
  }
  return errors_.fail(fmt::format("ERR unknown command '{}', with args beginning with: {}",
                                  echo(words[0]), arguments));
}

}  // namespace miniredis
