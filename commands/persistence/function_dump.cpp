// FUNCTION DUMP and FUNCTION RESTORE.

#include "commands/persistence/persistence_commands.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/scripting/scripting.hpp"
#include "store/snapshot/dump_payload.hpp"

namespace miniredis {
namespace {

using namespace flag;
using LoadPolicy = FunctionLibraries::Policy;

Status function_dump(Call& call) {
  std::vector<std::string_view> codes;
  for (const auto& [name, library] : call.engine().scripting().libraries().all()) {
    codes.emplace_back(library.code);
  }
  call.reply().bulk(libraries_payload(codes));
  return {};
}

Result<LoadPolicy> parse_policy(Arguments args) {
  if (!args.more() || args.take("APPEND")) return LoadPolicy::append;
  if (args.take("REPLACE")) return LoadPolicy::replace;
  if (args.take("FLUSH")) return LoadPolicy::flush;
  return Status::error(
      "ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.");
}

Status function_restore(Call& call) {
  if (call.size() > 4) return call.subcommand_syntax_error();
  const auto policy = parse_policy(call.args_from(3));
  if (!policy) return policy.error();
  const auto records = payload_records(call.arg(2));
  if (!records) return bad_payload_footer;
  std::vector<std::string> codes;
  try {
    codes = restore_libraries(*records, call.settings().proto_max_bulk_len);
  } catch (const rdb::Error& error) {
    return call.fail(std::string("ERR ") + error.what());
  }
  const std::vector<std::string_view> views(codes.begin(), codes.end());
  const auto source =
      call.origin() == Origin::server ? LibrarySource::server : LibrarySource::client;
  if (auto error = call.engine().scripting().libraries().load(views, *policy, source)) {
    // Here Redis does not quote the name, as it does for FUNCTION LOAD.
    if (error->starts_with("ERR Library '")) std::erase(*error, '\'');
    return call.fail(std::move(*error));
  }
  call.engine().changes().count_one();
  call.reply().ok();
  return {};
}

constexpr Command function_rows[] = {
    {.name = "dump",
     .arity = exactly(2),
     .flags = no_script,
     .run = function_dump,
     .summary = "Returns all libraries as a payload for FUNCTION RESTORE."},
    {.name = "restore",
     .arity = at_least(3),
     .flags = writes | grows | no_script,
     .routing = {Reach::shared_libraries},
     .run = function_restore,
     .usage = "serialized-value [FLUSH|APPEND|REPLACE]",
     .summary = "Loads the libraries of a payload that FUNCTION DUMP made.",
     .tips = tip::on_all_shards},
};

constexpr Command function_dump_rows[] = {{.name = "function", .subcommands = function_rows}};

}  // namespace

void add_function_dump_commands(CommandTable& table) { table.add("scripting", function_dump_rows); }

}  // namespace miniredis
