// The CLIENT subcommands that list connections and end them.

#include <fmt/core.h>

#include "commands/connection/connection_commands.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

using namespace flag;

enum class ClientType : uint8_t { normal, pubsub, replication };

ClientType type_of(const Session& session) {
  return session.is_subscribed() ? ClientType::pubsub : ClientType::normal;
}

Result<ClientType> parse_type(Call& call, std::string_view text) {
  const std::string name = lowercase(text.substr(0, 128));
  if (name == "normal") return ClientType::normal;
  if (name == "pubsub") return ClientType::pubsub;
  if (name == "master" || name == "replica" || name == "slave") return ClientType::replication;
  return call.fail(fmt::format("ERR Unknown client type '{}'", text.substr(0, 128)));
}

std::string flags_of(const Session& session) {
  std::string letters;
  if (session.is_monitor) letters += 'O';
  if (session.is_subscribed()) letters += 'P';
  if (session.transaction) letters += 'x';
  if (session.counts_as_blocked()) letters += 'b';
  if (const TrackingOptions* tracking = session.tracking.get()) {
    letters += 't';
    if (tracking->is_redirect_broken) letters += 'R';
    if (tracking->mode == TrackingOptions::Mode::broadcast) letters += 'B';
  }
  if (session.watched_key_changed) letters += 'd';
  if (session.endpoints.is_unix_socket) letters += 'U';
  if (session.is_never_evicted) letters += 'e';
  return letters.empty() ? "N" : letters;
}

/// Commands that are parsed and have yet to finish, at their size on the wire.
size_t bytes_of_pending_commands(const Session& session) {
  if (!session.batch) return 0;
  const auto header = [](size_t number) { return std::to_string(number).size() + 3; };
  size_t bytes = 0;
  for (size_t i = session.batch->next; i < session.batch->requests.size(); ++i) {
    const Words words = session.batch->requests[i];
    bytes += header(words.size());
    for (const std::string_view word : words) bytes += header(word.size()) + word.size() + 2;
  }
  return bytes;
}

std::string line_of(const Call& call, const Session& session) {
  const Transaction* transaction = session.transaction.get();
  const BufferSizes& buffers = session.buffers;
  const size_t input = buffers.query + bytes_of_pending_commands(session);
  std::string line = fmt::format(
      "id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db={} ", session.id,
      session.endpoints.address, session.endpoints.local_address, session.endpoints.descriptor,
      session.name, (call.now() - session.connected_at) / 1000,
      (call.now() - session.last_active_at) / 1000, flags_of(session), session.db);
  const auto count = [&](Topic topic) {
    return call.engine().subscriptions().names_of(session, topic).size();
  };
  line += fmt::format("sub={} psub={} ssub={} ", count(Topic::channel), count(Topic::pattern),
                      count(Topic::shard_channel));
  line +=
      fmt::format("multi={} qbuf={} qbuf-free={} argv-mem={} multi-mem={} ",
                  transaction != nullptr ? static_cast<int64_t>(transaction->commands.size()) : -1,
                  input, buffers.query_capacity - std::min(input, buffers.query_capacity),
                  session.batch ? session.batch->requests.table_bytes() : 0,
                  transaction != nullptr ? transaction->bytes : 0);
  // Replies gather in one buffer, and what the socket has not taken is one more.
  line += fmt::format("rbs={} rbp={} obl={} oll={} omem={} tot-mem={} events={} ",
                      session.output.capacity(), session.output.size(), session.output.size(),
                      buffers.output > 0 ? 1 : 0, buffers.output, sizeof(Session) + session.bytes(),
                      buffers.output > 0 ? "rw" : "r");
  line += fmt::format("cmd={} user=default redir={} resp={}",
                      session.last_command != nullptr ? session.last_command->full_name : "NULL",
                      redirect_of(session), static_cast<int>(session.protocol));
  if (!session.library_name.empty() || !session.library_version.empty())
    line += fmt::format(" lib-name={} lib-ver={}", session.library_name, session.library_version);
  return line + '\n';
}

Status info(Call& call) {
  call.reply().verbatim(line_of(call, call.session()));
  return {};
}

Result<std::vector<Session*>> sessions_to_list(Call& call) {
  const Clients& clients = call.engine().clients();
  Arguments args = call.args_from(2);
  if (!args.more()) return clients.all();
  std::vector<Session*> chosen;
  if (args.left() == 2 && args.take("TYPE")) {
    const auto type = parse_type(call, args.next());
    if (!type) return type.error();
    chosen = clients.all();
    std::erase_if(chosen, [&](const Session* session) { return type_of(*session) != *type; });
    return chosen;
  }
  if (!args.take("ID", 1)) return errors::syntax;
  while (args.more()) {
    const auto id = to_integer(args.next(), Status::error("ERR Invalid client ID"));
    if (!id) return id.error();
    if (Session* session = clients.find(*id); session != nullptr && !session->closing)
      chosen.push_back(session);
  }
  return chosen;
}

Status list(Call& call) {
  const auto sessions = sessions_to_list(call);
  if (!sessions) return sessions.error();
  std::string text;
  for (const Session* session : *sessions) {
    text += line_of(call, *session);
    if (text.size() > call.settings().proto_max_bulk_len) return errors::string_too_long;
  }
  call.reply().verbatim(text);
  return {};
}

struct KillFilter {
  std::optional<ClientId> id;
  std::optional<ClientType> type;
  std::optional<std::string_view> address;
  std::optional<std::string_view> local_address;
  bool spares_caller = true;

  bool matches(const Session& session) const {
    return id.value_or(session.id) == session.id &&
           type.value_or(type_of(session)) == type_of(session) &&
           address.value_or(session.endpoints.address) == session.endpoints.address &&
           local_address.value_or(session.endpoints.local_address) ==
               session.endpoints.local_address;
  }
};

Result<KillFilter> parse_filter(Call& call) {
  if (call.size() == 3) return KillFilter{.address = call.arg(2), .spares_caller = false};
  KillFilter filter;
  for (Arguments args = call.args_from(2); args.more();) {
    if (args.take("ID", 1)) {
      const auto id =
          to_integer_from(1, args.next(), Status::error("ERR client-id should be greater than 0"));
      if (!id) return id.error();
      filter.id = *id;
    } else if (args.take("TYPE", 1)) {
      const auto type = parse_type(call, args.next());
      if (!type) return type.error();
      filter.type = *type;
    } else if (args.take("ADDR", 1)) {
      filter.address = args.next();
    } else if (args.take("LADDR", 1)) {
      filter.local_address = args.next();
    } else if (args.take("USER", 1)) {
      if (const std::string_view user = args.next(); user != "default")
        return call.fail(fmt::format("ERR No such user '{}'", user.substr(0, 128)));
    } else if (args.take("SKIPME", 1)) {
      filter.spares_caller = args.take("yes");
      if (!filter.spares_caller && !args.take("no")) return errors::syntax;
    } else {
      return errors::syntax;
    }
  }
  return filter;
}

Status kill(Call& call) {
  const auto filter = parse_filter(call);
  if (!filter) return filter.error();
  Clients& clients = call.engine().clients();
  size_t killed = 0;
  for (Session* session : clients.all()) {
    const bool is_caller = session == &call.session();
    if (!filter->matches(*session) || (is_caller && filter->spares_caller)) continue;
    clients.close(*session,
                  is_caller ? ClientLink::Closing::after_output : ClientLink::Closing::at_once);
    ++killed;
  }
  const bool is_old_form = call.size() == 3;
  if (is_old_form && killed == 0) return Status::error("ERR No such client");
  is_old_form ? call.reply().ok() : call.reply().count(killed);
  return {};
}

constexpr Command client_list_subcommands[] = {
    {.name = "info",
     .arity = exactly(2),
     .flags = no_script | any_time,
     .run = info,
     .summary = "Describes this connection.",
     .tips = tip::random},
    {.name = "list",
     .arity = at_least(2),
     .flags = admin | no_script | any_time,
     .run = list,
     .usage = "[TYPE NORMAL|MASTER|REPLICA|PUBSUB] [ID client-id [client-id ...]]",
     .summary = "Describes connections, one to a line.",
     .tips = tip::random},
    {.name = "kill",
     .arity = at_least(3),
     .flags = admin | no_script | any_time,
     .run = kill,
     .usage = "[ip:port] [ID client-id] [TYPE NORMAL|MASTER|REPLICA|PUBSUB] [USER username] "
              "[ADDR ip:port] [LADDR ip:port] [SKIPME YES|NO]",
     .summary = "Closes the connections that match every filter."},
};

constexpr Command client_list_rows[] = {{.name = "client", .subcommands = client_list_subcommands}};

}  // namespace

void add_client_list_commands(CommandTable& table) { table.add("connection", client_list_rows); }

}  // namespace miniredis
