#include "keyspace/core/call.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/attempt.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/blocking.hpp"
#include "keyspace/core/claims.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/error_replies.hpp"
#include "keyspace/core/executor.hpp"
#include "keyspace/core/table.hpp"
#include "store/clock.hpp"
#include "store/long_string.hpp"
#include "store/store.hpp"

namespace miniredis {

Result<int64_t> Call::integer_between(std::string_view text, int64_t min, int64_t max) {
  const auto number = to_integer(text);
  if (!number || (*number >= min && *number <= max)) return number;
  return fail(fmt::format("ERR value is out of range, value must between {} and {}", min, max));
}

Reply Call::reply() const { return session_.reply(); }

void Call::reply_string(const Slot& slot, size_t from, size_t count) const {
  constexpr size_t smallest_shared = size_t{64} * 1024;
  static_assert(smallest_shared > Entry::longest_inline_string);
  if (!slot.exists()) return reply().null();
  const std::string_view text = slot.string()->substr(from, count);
  if (text.size() < smallest_shared || !session_.takes_shared_output())
    return reply().element(text);
  const auto& value = static_cast<const LongString&>(*slot.entry().value());
  reply().bulk({value.share(context_.clients.budget().orphans()).owner, text});
}

void Call::spare_reply(size_t bytes) const {
  if (origin_ != Origin::script) session_.spare(bytes);
}

Status Call::fail(std::string text) { return context_.errors.fail(std::move(text)); }

Status Call::wrong_arity() { return context_.errors.wrong_arity(command_); }

Status Call::subcommand_syntax_error() {
  return fail(
      fmt::format("ERR unknown subcommand or wrong number of arguments for '{}'. Try {} HELP.",
                  arg(1).substr(0, 128), uppercase(arg(0))));
}

Slot Call::find(std::string_view key, Lookup lookup) const {
  return store().find(db(), key, lookups_++ < lookups_already_counted_ ? Lookup::quiet : lookup);
}

Slot Call::read(std::string_view key) const { return find(key, Lookup::read); }
Slot Call::write(std::string_view key) const { return find(key, Lookup::write); }
Slot Call::peek(std::string_view key) const { return find(key, Lookup::peek); }
Slot Call::look(std::string_view key) const { return store().find(db(), key, Lookup::quiet); }

void Call::prefetch(Words keys, size_t step) const {
  // Further ahead than this, entries would leave the cache before their turn.
  constexpr size_t most_keys = 256;
  if (keys.size() <= step) return;
  std::array<std::string_view, Store::prefetch_group> group;
  for (size_t next = 0; next < std::min(keys.size(), most_keys * step);) {
    size_t count = 0;
    for (; count < group.size() && next < keys.size(); next += step) group[count++] = keys[next];
    store().prefetch(db(), {group.data(), count});
  }
}

bool Call::is_memory_limited() const { return context_.admission.is_limited(); }

Status Call::reserve(const Slot& slot, size_t bytes) {
  if (!is_memory_limited()) return {};
  if (slot.is_compressed() && !context_.admission.may_expand(origin_, slot.name_space()))
    return errors::out_of_memory;
  return context_.executor.reserve(*this, slot.name_space(), bytes);
}

size_t Call::room_in_margin(const Slot& slot) const {
  return is_memory_limited() ? context_.admission.margin().room(slot.name_space()) : SIZE_MAX;
}

Status Call::reserve_string(const Slot& slot, size_t size, Millis deadline) {
  if (!is_memory_limited()) return {};
  return reserve(slot, slot.growth_as_string(size, deadline != no_deadline));
}

void Call::store_argument(Slot& slot, std::string_view argument, Millis deadline,
                          Change change) const {
  static_assert(LongWord::smallest > Entry::longest_inline_string);
  if (argument.size() >= LongWord::smallest && session_.batch) {
    if (auto bytes = session_.batch->requests.take_allocation(argument)) {
      return slot.set(std::make_unique<LongString>(std::move(bytes), argument.size()), deadline,
                      change);
    }
  }
  slot.set_string(argument, deadline, change);
}

Result<Millis> Call::deadline_after_seconds(std::string_view timeout) const {
  const auto seconds = parse_long_double(timeout);
  if (!seconds) return Status::error("ERR timeout is not a float or out of range");
  const long double millis = std::ceil(*seconds * 1000);
  if (millis < 0 || millis > INT64_MAX) return Status::error("ERR timeout is negative");
  if (millis > INT64_MAX - unix_now()) return Status::error("ERR timeout is out of range");
  return millis == 0 ? no_deadline : now() + static_cast<Millis>(millis);
}

Status Call::block(BlockOn what) {
  Attempt::commit_to_copies_of_input(3);
  if (origin_ == Origin::client)
    context_.blocking.block(session_, command_, words_, std::move(what));
  return Status(Status::Kind::blocked);
}

std::optional<std::string_view> Call::ready_key() const {
  if (origin_ != Origin::unblocking) return std::nullopt;
  return context_.blocking.key_being_served();
}

Millis Call::now() const { return store().now(); }
int64_t Call::to_unix(Millis time) const { return context_.wall.to_unix(time); }
Millis Call::from_unix(int64_t unix_millis) const { return context_.wall.from_unix(unix_millis); }
Random& Call::random() const { return store().random(); }
uint64_t Call::hash_seed() const { return store().hash_seed(); }
int Call::db() const { return session_.db; }

bool Call::runs_transaction() const {
  return command_.has(flag::runs_transaction) && session_.transaction;
}

uint32_t Call::flags() const {
  return runs_transaction() ? session_.transaction->flags : command_.flags;
}

bool Call::any_command(const std::function<bool(const Call&)>& holds) const {
  if (!runs_transaction()) return holds(*this);
  return std::ranges::any_of(session_.transaction->commands, [&](const StoredCommand& stored) {
    return holds(queued(*stored.command, stored.views()));
  });
}

std::optional<std::string_view> Call::destination() const {
  for (const KeyClaim& claim : keys_claimed_by(*this)) {
    if (claim.writes) return claim.key;
  }
  return std::nullopt;
}

Call Call::again() const {
  Call call(context_, session_, command_, words_, origin_);
  call.lookups_already_counted_ = lookups_;
  return call;
}

bool Call::may_write() const {
  return command_.has(flag::writes) ||
         (command_.has(flag::may_write) &&
          (command_.only_reads == nullptr || !command_.only_reads(*this)));
}

Status help(Call& call) {
  const KnownCommand& parent = *call.commands().find(call.arg(0));
  Reply reply = call.reply();
  reply.array(1 + parent.children.size() * 2);
  reply.simple(uppercase(parent.name) +
               " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:");
  for (const KnownCommand* child : parent.children) {
    reply.simple(fmt::format("{}{}{}", uppercase(child->name), child->usage.empty() ? "" : " ",
                             child->usage));
    reply.simple(fmt::format("    {}", child->summary));
  }
  return {};
}

}  // namespace miniredis
