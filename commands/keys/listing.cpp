#include <deque>
#include <functional>

#include "commands/keys/key_commands.hpp"
#include "commands/scanning.hpp"
#include "keyspace/core/table.hpp"
#include "protocol/glob.hpp"
#include "store/key_census.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// Elements that wait for their count, in pieces so that none is ever copied to a larger buffer.
class KeyList {
 public:
  void add(std::string_view key) {
    if (pieces_.empty() || pieces_.back().size() >= piece_bytes) pieces_.emplace_back();
    bytes_ -= pieces_.back().size();
    Reply(pieces_.back(), Protocol::resp2).bulk(key);
    bytes_ += pieces_.back().size();
    ++count_;
  }

  size_t bytes() const { return bytes_; }

  void move_to(Reply reply) {
    for (reply.array(count_); !pieces_.empty(); pieces_.pop_front()) {
      reply.raw_in_steps(pieces_.front().view());
      bytes_ -= pieces_.front().size();
    }
  }

 private:
  static constexpr size_t piece_bytes = size_t{120} * 1024;

  std::deque<OutputBuffer> pieces_;
  size_t bytes_ = 0;
  size_t count_ = 0;
};

Status keys(Call& call) {
  Pace::expect(call.store().table(call.db()).index.size());
  KeyList found;
  const Aside list_aside(found, Aside::Use::scratch);
  KeyCensus census(call.store(), call.db(), [pattern = call.arg(1)](std::string_view key) {
    return pattern == "*" || glob_matches(pattern, key);
  });
  const Aside census_aside(census, Aside::Use::scratch);
  const std::function<void(std::string_view)> add = [&](std::string_view key) { found.add(key); };
  while (!census.is_finished()) Pace::step(census.step(add));
  found.move_to(call.reply());
  return {};
}

Status scan(Call& call) {
  constexpr size_t keys_per_scan_step = 8;
  const auto cursor = parse_scan_cursor(call.arg(1));
  if (!cursor) return cursor.error();
  const auto request = parse_scan_options(*cursor, call.args_from(2), ScanOf::keys);
  if (!request) return request.error();
  const std::optional<std::string_view>& type = request->type;
  ScanPage(call.reply(), *request).fill([&](uint64_t at, ScanPage& page) {
    Pace::step(keys_per_scan_step);
    return call.store().scan(call.db(), at, [&](Entry entry) {
      const bool is_wanted = !type || equals_ignoring_case(*type, name_of(entry.type()));
      is_wanted ? page.add(entry.key()) : page.skip();
    });
  });
  return {};
}

Status randomkey(Call& call) {
  const std::optional<Entry> entry = call.store().random_entry(call.db());
  entry ? call.reply().bulk(entry->key()) : call.reply().null();
  return {};
}

constexpr Command listing_rows[] = {
    {.name = "keys",
     .arity = exactly(2),
     .flags = reads,
     .routing = {Reach::owners, Join::concatenation},
     .run = keys,
     .usage = "pattern",
     .summary = "Lists every key that matches a pattern.",
     .tips = "request_policy:all_shards nondeterministic_output_order",
     .categories = "keyspace dangerous"},
    {.name = "scan",
     .arity = at_least(2),
     .flags = reads,
     .routing = {Reach::owners_in_turn},
     .run = scan,
     .usage = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "Lists the keys a few at a time.",
     .tips = "nondeterministic_output request_policy:special"},
    {.name = "randomkey",
     .arity = exactly(1),
     .flags = reads,
     .routing = {Reach::reachable_nodes, Join::first_not_null},
     .run = randomkey,
     .summary = "Picks a key at random.",
     .tips = "request_policy:all_shards nondeterministic_output"},
};

}  // namespace

void add_listing_commands(CommandTable& table) { table.add("generic", listing_rows); }

}  // namespace miniredis
