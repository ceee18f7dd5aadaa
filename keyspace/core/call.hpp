#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "keyspace/core/arguments.hpp"
#include "keyspace/core/command.hpp"
#include "keyspace/core/errors.hpp"
#include "protocol/reply.hpp"
#include "store/slot.hpp"

namespace miniredis {

class Admission;
class Blocking;
class Clients;
class CommandTable;
class Engine;
class ErrorReplies;
class Executor;
class Random;
class WallOffset;
enum class Lookup : uint8_t;
struct KnownCommand;
struct Session;
struct Settings;

/// What runs a command.
enum class Origin : uint8_t {
  client,       ///< Its own, or another node's. Only these commands can be made to wait.
  transaction,  ///< EXEC, which was screened for all that it runs.
  script,
  unblocking,  ///< A client's command that was screened, has blocked, and is tried again.
  server,      ///< The server itself.
};

/// What all calls share.
struct CallContext {
  Store& store;
  const Settings& settings;
  const WallOffset& wall;
  const CommandTable& commands;
  Admission& admission;
  Blocking& blocking;
  ErrorReplies& errors;
  Clients& clients;
  Executor& executor;
  Engine& engine;  ///< For handlers alone, which stand above every part.
};

/// What a blocking command waits for.
struct BlockOn {
  Words keys;
  ValueType type = ValueType::list;
  Millis deadline = no_deadline;
  /// Also run it again when a key is removed or takes another type, as XREADGROUP needs.
  bool wakes_on_removal = false;
  /// The command to run again, if not the same one: XREAD's `$` must keep its meaning.
  std::vector<std::string> retry_as;
  /// Writes the reply to a timeout, if that is not a null array.
  void (*answer_timeout)(Reply) = nullptr;
};

/// One run of a command, and everything that its handler may use.
class Call {
 public:
  Call(const CallContext& context, Session& session, KnownCommand& command, Words words,
       Origin origin)
      : context_(context), session_(session), command_(command), words_(words), origin_(origin) {}

  /// Word 0 is the command's name.
  Words words() const { return words_; }
  size_t size() const { return words_.size(); }
  std::string_view arg(size_t index) const { return words_[index]; }
  Arguments args_from(size_t index) const { return Arguments(words_.subspan(index)); }
  Result<int64_t> integer(size_t index) const { return to_integer(arg(index)); }
  /// With Redis's "value is out of range, value must between" error.
  Result<int64_t> integer_between(std::string_view text, int64_t min, int64_t max);

  Reply reply() const;
  /// Replies with a key's string, or a part of it, or null. A long one is shared and not copied.
  void reply_string(const Slot& slot, size_t from = 0, size_t count = SIZE_MAX) const;
  /// For a command that is about to remove so many bytes of what it replies with: its client
  /// is not dropped for them while it reads.
  void spare_reply(size_t bytes) const;
  /// For a command that uses keys which its row does not name, and so cannot hold them.
  void run_in_one_step() { is_one_step_ = true; }
  bool is_one_step() const { return is_one_step_; }
  /// An error whose text is made at run time. It starts with its code.
  Status fail(std::string text);
  Status wrong_arity();
  /// For a subcommand whose arguments make no sense.
  Status subcommand_syntax_error();

  /// Look a key up in the session's database. `read` and `peek` count a hit or a miss; `read` and
  /// `write` count as a use of the key; `look` counts as nothing.
  Slot read(std::string_view key) const;
  Slot write(std::string_view key) const;
  Slot peek(std::string_view key) const;
  Slot look(std::string_view key) const;
  /// Loads several keys into cache at once. Worth it ahead of a loop over every `step`th word.
  void prefetch(Words keys, size_t step = 1) const;

  /// Asks for `bytes` more under the slot's key, on top of what this call has reserved so far.
  /// Return a failure at once: the command waits for memory and runs again, or gets OOM. So this
  /// comes before any change.
  Status reserve(const Slot& slot, size_t bytes);
  /// Reserves what the key would grow by as a string of this size.
  Status reserve_string(const Slot& slot, size_t size, Millis deadline);
  /// For a command that moves data and can do less than it was asked: how much it may add.
  size_t room_in_margin(const Slot& slot) const;
  /// False if every reservation succeeds, so that working out sizes can be skipped.
  bool is_memory_limited() const;

  /// Stores an argument as a key's string, without a copy if it is long. The key must keep that
  /// string for the rest of the command, since the argument may now be a view of it.
  void store_argument(Slot& slot, std::string_view argument, Millis deadline, Change change) const;

  /// False inside a transaction or script, where a blocking command answers as on a timeout.
  bool may_block() const { return origin_ == Origin::client || origin_ == Origin::unblocking; }
  /// Reads a timeout in fractional seconds; 0 gives `no_deadline`.
  Result<Millis> deadline_after_seconds(std::string_view timeout) const;
  /// Return this to wait. The command runs again when a key holds the type, and gets a null array
  /// on timeout.
  Status block(BlockOn what);
  /// The key that woke the command, if it is being run again.
  std::optional<std::string_view> ready_key() const;

  /// Time stands still within a command, a transaction or a script.
  Millis now() const;
  int64_t unix_now() const { return to_unix(now()); }
  int64_t to_unix(Millis time) const;
  Millis from_unix(int64_t unix_millis) const;

  /// Whether this is an EXEC with a transaction to run.
  bool runs_transaction() const;
  /// The flags of its command or, for such an EXEC, those of all the queued ones.
  uint32_t flags() const;
  /// Whether `holds` for this call or, for such an EXEC, for one of the queued ones.
  bool any_command(const std::function<bool(const Call&)>& holds) const;
  /// The same session's call of a command that it has queued.
  Call queued(KnownCommand& command, Words words) const {
    return {context_, session_, command, words, Origin::transaction};
  }
  /// The first key that it writes.
  std::optional<std::string_view> destination() const;
  /// The same call from its start. The lookups that this one has counted will not count again.
  Call again() const;
  /// False if it is sure to change nothing and publish nothing.
  bool may_write() const;

  const Settings& settings() const { return context_.settings; }
  const CommandTable& commands() const { return context_.commands; }
  Random& random() const;
  /// For collections that hash their members.
  uint64_t hash_seed() const;

  int db() const;
  Store& store() const { return context_.store; }
  Session& session() const { return session_; }
  Engine& engine() const { return context_.engine; }
  KnownCommand& command() const { return command_; }
  Origin origin() const { return origin_; }

 private:
  Slot find(std::string_view key, Lookup lookup) const;

  const CallContext& context_;
  Session& session_;
  KnownCommand& command_;
  Words words_;
  Origin origin_;
  bool is_one_step_ = false;
  mutable uint32_t lookups_ = 0;
  uint32_t lookups_already_counted_ = 0;
};

/// The handler of every HELP subcommand: lists its siblings' usage and summaries.
Status help(Call& call);
constexpr Command help_row{.name = "help",
                           .arity = exactly(2),
                           .flags = flag::any_time,
                           .run = help,
                           .summary = "Lists the subcommands."};

}  // namespace miniredis
