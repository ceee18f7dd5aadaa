// The CLIENT subcommands that concern the caller's own connection.

#include <algorithm>

#include "commands/connection/connection_commands.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// Such a word cannot forge a field or a line of CLIENT LIST.
bool is_one_printable_word(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return c >= '!' && c <= '~'; });
}

Status id(Call& call) {
  call.reply().count(call.session().id);
  return {};
}

Status setname(Call& call) {
  if (const Status valid = check_client_name(call.arg(2)); !valid) return valid;
  rename_to(call.session().name, call.arg(2));
  call.reply().ok();
  return {};
}

Status getname(Call& call) {
  const std::string& name = call.session().name;
  name.empty() ? call.reply().null() : call.reply().bulk(name);
  return {};
}

Status setinfo(Call& call) {
  const std::string attribute(call.arg(2).substr(0, 128));
  const bool is_name = equals_ignoring_case(attribute, "lib-name");
  if (!is_name && !equals_ignoring_case(attribute, "lib-ver"))
    return call.fail("ERR Unrecognized option '" + attribute + "'");
  if (!is_one_printable_word(call.arg(3)))
    return call.fail("ERR " + attribute +
                     " cannot contain spaces, newlines or special characters.");
  rename_to(is_name ? call.session().library_name : call.session().library_version, call.arg(3));
  call.reply().ok();
  return {};
}

Status no_evict(Call& call) {
  const bool is_on = equals_ignoring_case(call.arg(2), "on");
  if (!is_on && !equals_ignoring_case(call.arg(2), "off")) return errors::syntax;
  call.session().is_never_evicted = is_on;
  call.reply().ok();
  return {};
}

constexpr uint32_t own_business = no_script | any_time;

constexpr Command client_subcommands[] = {
    {.name = "id",
     .arity = exactly(2),
     .flags = own_business,
     .run = id,
     .summary = "Returns this connection's ID."},
    {.name = "setname",
     .arity = exactly(3),
     .flags = own_business,
     .run = setname,
     .usage = "connection-name",
     .summary = "Names this connection."},
    {.name = "getname",
     .arity = exactly(2),
     .flags = own_business,
     .run = getname,
     .summary = "Returns this connection's name."},
    {.name = "setinfo",
     .arity = exactly(4),
     .flags = own_business,
     .run = setinfo,
     .usage = "LIB-NAME libname|LIB-VER libver",
     .summary = "Records which client library this connection uses."},
    {.name = "no-evict",
     .arity = exactly(3),
     .flags = admin | own_business,
     .run = no_evict,
     .usage = "ON|OFF",
     .summary = "Spares this connection when clients pass maxmemory-clients."},
    help_row,
};

constexpr Command client_rows[] = {
    {.name = "client",
     .arity = at_least(2),
     .flags = about_connection | keeps_caching,
     .summary = "Inspects and controls connections.",
     .subcommands = client_subcommands},
};

}  // namespace

Status check_client_name(std::string_view name) {
  if (is_one_printable_word(name)) return {};
  return Status::error("ERR Client names cannot contain spaces, newlines or special characters.");
}

void add_client_commands(CommandTable& table) { table.add("connection", client_rows); }

}  // namespace miniredis
