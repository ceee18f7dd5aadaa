// SAVE, BGSAVE, LASTSAVE and SHUTDOWN.

#include <algorithm>

#include "commands/persistence/persistence_commands.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/persistence/persistence.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status save(Call& call) {
  const Status saved = call.engine().persistence().save(call.session());
  if (saved) call.reply().ok();
  return saved;
}

Status bgsave(Call& call) {
  Arguments args = call.args_from(1);
  args.take("SCHEDULE");
  if (args.more()) return errors::syntax;
  Persistence& persistence = call.engine().persistence();
  if (persistence.is_saving_in_background()) return already_saving;
  // A snapshot must not hold half of a transaction.
  if (call.origin() != Origin::client) {
    persistence.schedule_save();
    call.reply().simple("Background saving scheduled");
    return {};
  }
  const Status started = persistence.save_in_background(call.session());
  if (started) call.reply().simple("Background saving started");
  return started;
}

Status lastsave(Call& call) {
  call.reply().integer(call.engine().persistence().saver().history().saved_at_unix);
  return {};
}

Status shutdown(Call& call) {
  ShutdownOptions options;
  OneOf saving;
  bool aborts = false;
  bool is_now = false;  // There are no replicas to wait for, so it always is.
  for (Arguments args = call.args_from(1); args.more();) {
    if (args.take("ABORT")) {
      aborts = true;
    } else if (args.take("NOSAVE", saving) || args.take("SAVE", saving)) {
      options.saves = saving.chosen == "SAVE";
    } else if (args.take("FORCE")) {
      options.is_forced = true;
    } else if (args.take("NOW")) {
      is_now = true;
    } else {
      return errors::syntax;
    }
  }
  Engine& engine = call.engine();
  if (aborts) {
    if (options.saves || options.is_forced || is_now) return errors::syntax;
    if (!engine.persistence().abort_shutdown())
      return Status::error("ERR No shutdown in progress.");
    call.reply().ok();
    return {};
  }
  const Status status = engine.persistence().shut_down(&call.session(), options);
  if (!status) return status;
  engine.host().log(LogLevel::notice, "Shutting down at a client's request");
  engine.clients().close(call.session(), ClientLink::Closing::after_output);
  return {};
}

bool has_nosave(const Call& call) {
  return std::ranges::any_of(call.words(),
                             [](auto word) { return equals_ignoring_case(word, "nosave"); });
}

constexpr Command saving_rows[] = {
    {.name = "save",
     .arity = exactly(1),
     .flags = admin | no_script | no_multi | no_async_loading,
     .run = save,
     .summary = "Writes a snapshot, and answers once it is on the disk."},
    {.name = "bgsave",
     .arity = at_least(1),
     .flags = admin | no_script | no_async_loading,
     .run = bgsave,
     .usage = "[SCHEDULE]",
     .summary = "Starts writing a snapshot of this instant."},
    {.name = "lastsave",
     .arity = exactly(1),
     .flags = any_time | fast,
     .run = lastsave,
     .summary = "Returns the Unix time of the last successful save.",
     .tips = tip::random,
     .categories = "admin"},
    {.name = "shutdown",
     .arity = at_least(1),
     .flags = admin | no_script | any_time | no_multi | while_busy,
     .run = shutdown,
     .usage = "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]",
     .summary = "Stops the server, after a save if there are save points.",
     .only_reads = has_nosave},
};

}  // namespace

void add_saving_commands(CommandTable& table) { table.add("server", saving_rows); }

}  // namespace miniredis
