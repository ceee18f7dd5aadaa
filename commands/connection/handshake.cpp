#include "commands/connection/connection_commands.hpp"
#include "config/settings.hpp"
#include "keyspace/core/redis_version.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

constexpr std::string_view only_user = "default";

/// The time taken depends on the length of the guess alone. `secret` is not empty.
bool matches_in_constant_time(std::string_view guess, std::string_view secret) {
  volatile size_t difference = guess.size() ^ secret.size();
  for (size_t i = 0; i < guess.size(); ++i) {
    difference = difference | static_cast<unsigned char>(guess[i] ^ secret[i % secret.size()]);
  }
  return difference == 0;
}

Status check_password(const Call& call, std::string_view user, std::string_view password) {
  const std::string& secret = call.settings().requirepass;
  const bool is_right = secret.empty() || matches_in_constant_time(password, secret);
  if (is_right && user == only_user) return {};
  return Status::error("WRONGPASS invalid username-password pair or user is disabled.");
}

Status auth(Call& call) {
  if (call.size() > 3) return errors::syntax;
  if (call.size() == 2 && call.settings().requirepass.empty()) {
    return Status::error(
        "ERR AUTH <password> called without any password configured for the default user. Are you "
        "sure your configuration is correct?");
  }
  const std::string_view user = call.size() == 3 ? call.arg(1) : only_user;
  if (const Status right = check_password(call, user, call.words().back()); !right) return right;
  call.session().is_authenticated = true;
  call.reply().ok();
  return {};
}

struct Greeting {
  std::optional<Protocol> protocol;
  std::optional<std::string_view> user;
  std::string_view password;
  std::optional<std::string_view> name;
};

Result<Greeting> parse_greeting(Call& call) {
  Greeting greeting;
  Arguments args = call.args_from(1);
  if (!args.more()) return greeting;
  const auto version = parse_integer(args.next());
  if (!version) return Status::error("ERR Protocol version is not an integer or out of range");
  if (*version != 2 && *version != 3) return Status::error("NOPROTO unsupported protocol version");
  greeting.protocol = static_cast<Protocol>(*version);
  while (args.more()) {
    if (args.take("AUTH", 2)) {
      greeting.user = args.next();
      greeting.password = args.next();
    } else if (args.take("SETNAME", 1)) {
      greeting.name = args.next();
    } else {
      return call.fail("ERR Syntax error in HELLO option '" +
                       std::string(args.peek().substr(0, 128)) + "'");
    }
  }
  return greeting;
}

void describe_server(const Call& call) {
  Reply reply = call.reply();
  reply.map(7);
  reply.bulk("server");
  reply.bulk("redis");
  reply.bulk("version");
  reply.bulk(compatible_redis_version);
  reply.bulk("proto");
  reply.integer(static_cast<int>(reply.protocol()));
  reply.bulk("id");
  reply.count(call.session().id);
  reply.bulk("mode");
  reply.bulk(call.settings().speaks_cluster_protocol() ? "cluster" : "standalone");
  reply.bulk("role");
  reply.bulk("master");
  reply.bulk("modules");
  reply.array(0);
}

Status hello(Call& call) {
  const auto parsed = parse_greeting(call);
  if (!parsed) return parsed.error();
  const Greeting& greeting = *parsed;
  Session& session = call.session();
  if (greeting.user) {
    if (const Status right = check_password(call, *greeting.user, greeting.password); !right)
      return right;
  }
  if (const Status valid = check_client_name(greeting.name.value_or("")); !valid) return valid;
  session.is_authenticated |= greeting.user.has_value();
  if (!session.is_authenticated && !call.settings().requirepass.empty()) {
    return Status::error(
        "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO "
        "AUTH <user> <pass> option can be used to authenticate the client and select the RESP "
        "protocol version at the same time");
  }
  if (greeting.name) rename_to(session.name, *greeting.name);
  session.protocol = greeting.protocol.value_or(session.protocol);
  describe_server(call);
  return {};
}

constexpr uint32_t opening = no_script | any_time | fast | before_auth | while_busy;

/// The user and the password.
bool follows_auth(Words words, size_t position) {
  return equals_ignoring_case(words[position - 1], "auth") ||
         (position > 1 && equals_ignoring_case(words[position - 2], "auth"));
}

constexpr Command handshake_rows[] = {
    {.name = "auth",
     .arity = at_least(2),
     .flags = opening | about_connection,
     .run = auth,
     .usage = "[username] password",
     .summary = "Gives the server's password.",
     .is_secret = [](Words, size_t) { return true; }},
    {.name = "hello",
     .arity = at_least(1),
     .flags = opening | about_connection,
     .run = hello,
     .usage = "[protover [AUTH username password] [SETNAME clientname]]",
     .summary = "Chooses RESP2 or RESP3, and describes the server.",
     .is_secret = follows_auth},
};

}  // namespace

void add_handshake_commands(CommandTable& table) { table.add("connection", handshake_rows); }

}  // namespace miniredis
