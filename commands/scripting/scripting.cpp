#include "commands/families.hpp"
#include "commands/scripting/scripting_commands.hpp"

namespace miniredis {

Result<size_t> script_key_count(const Call& call, Status not_a_number) {
  const auto count = to_integer(call.arg(2), not_a_number);
  if (!count) return count.error();
  if (*count < 0) return Status::error("ERR Number of keys can't be negative");
  if (static_cast<size_t>(*count) > call.size() - 3) {
    return Status::error("ERR Number of keys can't be greater than number of args");
  }
  return static_cast<size_t>(*count);
}

bool has_valid_flush_mode(const Call& call) {
  Arguments options = call.args_from(2);
  if (!options.take("SYNC")) options.take("ASYNC");
  return !options.more();
}

void add_scripting_commands(CommandTable& table) {
  add_eval_commands(table);
  add_function_commands(table);
}

}  // namespace miniredis
