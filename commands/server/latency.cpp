#include <fmt/core.h>

#include <algorithm>

#include "commands/server/server_commands.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

auto& spikes_of(const Call& call) { return call.engine().slow_commands().spikes(); }

Status latest(Call& call) {
  Reply reply = call.reply();
  reply.array(spikes_of(call).size());
  for (const auto& [event, spikes] : spikes_of(call)) {
    reply.array(4);
    reply.bulk(event);
    reply.integer(spikes.samples.back().unix_seconds);
    reply.integer(spikes.samples.back().duration);
    reply.integer(spikes.worst);
  }
  return {};
}

Status history(Call& call) {
  Reply reply = call.reply();
  const auto found = spikes_of(call).find(call.arg(2));
  if (found == spikes_of(call).end()) {
    reply.array(0);
    return {};
  }
  reply.array(found->second.samples.size());
  for (const auto& [second, duration] : found->second.samples) {
    reply.array(2);
    reply.integer(second);
    reply.integer(duration);
  }
  return {};
}

Status reset(Call& call) {
  const Words events = call.words().subspan(2);
  call.reply().count(std::erase_if(spikes_of(call), [events](const auto& entry) {
    return events.empty() || std::ranges::count(events, entry.first) > 0;
  }));
  return {};
}

Status graph(Call& call) {
  constexpr Millis longest_bar = 50;
  const auto found = spikes_of(call).find(call.arg(2));
  if (found == spikes_of(call).end())
    return call.fail(
        fmt::format("ERR No samples available for event '{}'", call.arg(2).substr(0, 128)));
  const auto& [samples, worst] = found->second;
  std::string text = fmt::format("{} - all time high {} ms\n", found->first, worst);
  for (const auto& [second, duration] : samples) {
    text += fmt::format("{:>7} s ago {:>7} ms {}\n", call.unix_now() / 1000 - second, duration,
                        std::string(duration * longest_bar / worst, '#'));
  }
  call.reply().verbatim(text);
  return {};
}

Status latency_doctor(Call& call) {
  std::string text;
  for (const auto& [event, spikes] : spikes_of(call)) {
    text += fmt::format("{}: {} spikes, the worst of {} ms. SLOWLOG GET names slow commands.\n",
                        event, spikes.samples.size(), spikes.worst);
  }
  if (call.settings().latency_monitor_threshold == 0)
    text += "Nothing is being recorded, since latency-monitor-threshold is 0.\n";
  call.reply().verbatim(text.empty() ? "No command has reached latency-monitor-threshold.\n"
                                     : text);
  return {};
}

/// Running totals at 1, 2, 4... microseconds, without those that add nothing.
void write_histogram(Reply reply, const LatencyHistogram& durations) {
  const uint64_t total = durations.total();
  reply.map(2);
  reply.bulk("calls");
  reply.count(total);
  reply.bulk("histogram_usec");
  const Reply::Mark start = reply.mark();
  size_t rows = 0;
  for (uint64_t nanos = 1024, so_far = 0; so_far < total && nanos != 0; nanos *= 2) {
    const uint64_t count = durations.count_below(nanos);
    if (std::exchange(so_far, count) == count) continue;
    reply.count(nanos / 1000);
    reply.count(count);
    ++rows;
  }
  reply.map_at(start, rows);
}

Status histogram(Call& call) {
  CommandTable& table = call.engine().commands();
  std::set<const KnownCommand*> named;
  for (const std::string_view name : call.words().subspan(2)) {
    const KnownCommand* command = find_by_full_name(table, name);
    if (command != nullptr && named.insert(command).second)
      named.insert(command->children.begin(), command->children.end());
  }
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  for (const KnownCommand& command : table.all()) {
    if (command.statistics.durations.empty() || (call.size() > 2 && !named.contains(&command)))
      continue;
    reply.bulk(command.full_name);
    write_histogram(reply, command.statistics.durations);
    ++count;
  }
  reply.map_at(start, count);
  return {};
}

constexpr uint32_t latency_flags = flag::admin | flag::no_script | flag::any_time;

constexpr Command latency_subcommands[] = {
    {.name = "latest",
     .arity = exactly(2),
     .flags = latency_flags,
     .run = latest,
     .summary = "Returns each event's latest and worst spike.",
     .tips = tip::report_by_node},
    {.name = "history",
     .arity = exactly(3),
     .flags = latency_flags,
     .run = history,
     .usage = "event",
     .summary = "Returns an event's spikes.",
     .tips = tip::report_by_node},
    {.name = "reset",
     .arity = at_least(2),
     .flags = latency_flags,
     .run = reset,
     .usage = "[event [event ...]]",
     .summary = "Forgets the spikes of these events, or of all.",
     .tips = tip::on_all_nodes},
    {.name = "graph",
     .arity = exactly(3),
     .flags = latency_flags,
     .run = graph,
     .usage = "event",
     .summary = "Draws an event's spikes.",
     .tips = tip::report_by_node},
    {.name = "doctor",
     .arity = exactly(2),
     .flags = latency_flags,
     .run = latency_doctor,
     .summary = "Sums up the spikes in words.",
     .tips = tip::report_by_node},
    {.name = "histogram",
     .arity = at_least(2),
     .flags = latency_flags,
     .run = histogram,
     .usage = "[command [command ...]]",
     .summary = "Returns how the durations of commands are spread.",
     .tips = tip::report_by_node},
    help_row,
};

constexpr Command latency_rows[] = {
    {.name = "latency",
     .arity = at_least(2),
     .summary = "Inspects how long commands take.",
     .subcommands = latency_subcommands},
};

}  // namespace

void add_latency_commands(CommandTable& table) { table.add("server", latency_rows); }

}  // namespace miniredis
