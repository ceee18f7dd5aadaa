// The commands of features that miniredis does not have. Those that only ask get the true answer,
// and the others an error that names what is missing.

#include "commands/server/server_commands.hpp"
#include "commands/timeouts.hpp"
#include "keyspace/core/call.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status refuse(Call& call, std::string_view reason) {
  std::string name = uppercase(call.command().full_name);
  if (const size_t bar = name.find('|'); bar != std::string::npos) name[bar] = ' ';
  return call.fail("ERR " + name + " is not supported: miniredis " + std::string(reason));
}

Status no_replication(Call& call) { return refuse(call, "has no replication"); }
Status no_modules(Call& call) { return refuse(call, "has no modules"); }
Status no_users(Call& call) { return refuse(call, "has no ACL users, only requirepass"); }
Status no_append_only_file(Call& call) { return refuse(call, "has no append-only file"); }
Status no_debug(Call& call) { return refuse(call, "has no debugging commands"); }
Status no_sentinel(Call& call) { return refuse(call, "has no Sentinel"); }

Status no_migration(Call& call) {
  return refuse(call, "moves keys only within its own cluster; use DUMP and RESTORE");
}

constexpr uint32_t unsupported = admin | no_script | any_time;

constexpr Command left_out(std::string_view name, int arity, Status (*refusal)(Call&),
                           uint32_t flags = unsupported) {
  return {
      .name = name, .arity = arity, .flags = flags, .run = refusal, .summary = "Not supported."};
}

constexpr Command with_secrets(Command row, bool (*is_secret)(Words, size_t)) {
  row.is_secret = is_secret;
  return row;
}

bool is_rule_for_user(Words /*words*/, size_t position) { return position > 1; }

bool is_migration_credential(Words words, size_t position) {
  const auto follows = [&](size_t by, std::string_view keyword) {
    return position > by && equals_ignoring_case(words[position - by], keyword);
  };
  return follows(1, "auth") || follows(1, "auth2") || follows(2, "auth2");
}

Status role(Call& call) {
  Reply reply = call.reply();
  reply.array(3);
  reply.bulk("master");
  reply.integer(0);
  reply.array(0);
  return {};
}

Status wait(Call& call) {
  const auto replicas = call.integer(1);
  if (!replicas) return replicas.error();
  const auto timeout = parse_timeout_millis(call, call.arg(2));
  if (!timeout) return timeout.error();
  const auto answer = [](Reply reply) { reply.integer(0); };
  if (*replicas > 0 && call.may_block()) {
    return call.block({.deadline = *timeout == 0 ? no_deadline : call.now() + *timeout,
                       .answer_timeout = answer});
  }
  answer(call.reply());
  return {};
}

Status whoami(Call& call) {
  call.reply().bulk("default");
  return {};
}

Status list_modules(Call& call) {
  call.reply().array(0);
  return {};
}

constexpr Command acl_subcommands[] = {
    {.name = "whoami",
     .arity = exactly(2),
     .flags = no_script | any_time,
     .run = whoami,
     .summary = "Returns the only user's name, default."},
    left_out("cat", at_least(2), no_users, no_script | any_time),
    left_out("deluser", at_least(3), no_users),
    left_out("dryrun", at_least(4), no_users),
    left_out("genpass", at_least(2), no_users, no_script | any_time),
    left_out("getuser", exactly(3), no_users),
    left_out("list", exactly(2), no_users),
    left_out("load", exactly(2), no_users),
    left_out("log", at_least(2), no_users),
    left_out("save", exactly(2), no_users),
    with_secrets(left_out("setuser", at_least(3), no_users), is_rule_for_user),
    left_out("users", exactly(2), no_users),
    help_row,
};

constexpr Command module_subcommands[] = {
    {.name = "list",
     .arity = exactly(2),
     .flags = admin | no_script,
     .run = list_modules,
     .summary = "Lists the loaded modules, which are none.",
     .tips = tip::unordered},
    left_out("load", at_least(3), no_modules),
    left_out("loadex", at_least(3), no_modules),
    left_out("unload", exactly(3), no_modules),
    help_row,
};

constexpr Command left_out_server_rows[] = {
    {.name = "role",
     .arity = exactly(1),
     .flags = no_script | any_time | fast,
     .run = role,
     .summary = "Says that this is a master with no replicas.",
     .categories = "admin"},
    {.name = "acl",
     .arity = at_least(2),
     .summary = "Names the connection's user.",
     .subcommands = acl_subcommands},
    {.name = "module",
     .arity = at_least(2),
     .summary = "Says that there are no modules.",
     .subcommands = module_subcommands},
    left_out("replicaof", exactly(3), no_replication),
    left_out("slaveof", exactly(3), no_replication),
    left_out("sync", exactly(1), no_replication),
    left_out("psync", at_least(3), no_replication),
    left_out("replconf", at_least(1), no_replication),
    left_out("failover", at_least(1), no_replication),
    left_out("bgrewriteaof", exactly(1), no_append_only_file),
    left_out("debug", at_least(2), no_debug),
    left_out("sentinel", at_least(2), no_sentinel),
};

constexpr Command generic_rows[] = {
    {.name = "migrate",
     .arity = at_least(6),
     .flags = unsupported,
     .run = no_migration,
     .summary = "Not supported.",
     .tips = tip::random,
     .categories = "dangerous",
     .is_secret = is_migration_credential},
    {.name = "wait",
     .arity = exactly(3),
     .flags = no_script,
     .run = wait,
     .usage = "numreplicas timeout",
     .summary = "Waits for replicas, of which there are none, and so answers 0.",
     .tips = "request_policy:all_shards response_policy:agg_min",
     .categories = "connection"},
};

}  // namespace

void add_left_out_commands(CommandTable& table) {
  table.add("server", left_out_server_rows);
  table.add("generic", generic_rows);
}

}  // namespace miniredis
