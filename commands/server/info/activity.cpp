// The sections about clients and what they have done.

#include <fmt/core.h>

#include <algorithm>

#include "commands/server/info/sections.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

void write_key_counts(InfoText& info) {
  NamespaceStatistics total;
  for (const NamespaceStatistics& name_space : info.engine().store().statistics()) {
    total.hits += name_space.hits;
    total.misses += name_space.misses;
    total.expired += name_space.expired;
    total.evicted += name_space.evicted;
  }
  const Statistics& statistics = info.engine().statistics();
  info.field("expired_keys", total.expired);
  info.field("expired_lag_last_ms", statistics.last_expiry_lag);
  info.field("expired_lag_max_ms", statistics.worst_expiry_lag);
  info.field("evicted_keys", total.evicted);
  info.field("evicted_idle_last_seconds", info.report().last_evicted_idle_seconds);
  info.decimal("evicted_idle_mean_seconds", info.report().mean_evicted_idle_seconds);
  info.field("keyspace_hits", total.hits);
  info.field("keyspace_misses", total.misses);
}

void write_listener_counts(InfoText& info) {
  const Subscriptions& subscriptions = info.engine().subscriptions();
  info.field("pubsub_channels", subscriptions.name_count(Topic::channel));
  info.field("pubsub_patterns", subscriptions.name_count(Topic::pattern));
  info.field("pubsubshard_channels", subscriptions.name_count(Topic::shard_channel));
  const Tracking& tracking = info.engine().tracking();
  info.field("tracking_total_keys", tracking.key_count());
  info.field("tracking_total_items", tracking.reader_count());
  info.field("tracking_total_prefixes", tracking.prefix_count());
}

/// Scripts choose their own error codes, which must not break up a field.
std::string as_field_name(std::string text) {
  std::ranges::replace_if(
      text, [](char c) { return c == ':' || c == '#' || c < '!' || c > '~'; }, '_');
  return text;
}

}  // namespace

void write_clients_section(InfoText& info) {
  Engine& engine = info.engine();
  const std::vector<Session*> sessions = engine.clients().all();
  size_t largest_input = 0;
  size_t largest_output = 0;
  size_t blocked = 0;
  for (const Session* session : sessions) {
    largest_input = std::max(largest_input, session->buffers.query_capacity);
    largest_output = std::max(largest_output, session->buffers.output);
    if (session->counts_as_blocked()) ++blocked;
  }
  info.field("connected_clients", sessions.size());
  info.field("maxclients", engine.settings().maxclients);
  info.field("client_recent_max_input_buffer", largest_input);
  info.field("client_recent_max_output_buffer", largest_output);
  info.field("blocked_clients", blocked);
  info.field("sliced_clients", engine.slices().count());
  info.field("tracking_clients", engine.tracking().client_count());
  info.field("pubsub_clients", engine.subscriptions().client_count());
  info.field("clients_in_timeout_table", engine.blocking().timed_count());
  info.field("total_blocking_keys", engine.blocking().key_count());
}

void write_stats_section(InfoText& info) {
  Engine& engine = info.engine();
  const Statistics& statistics = engine.statistics();
  info.field("total_connections_received", statistics.connections_received);
  info.field("total_commands_processed", statistics.commands_processed);
  info.field("total_batches_processed", statistics.batches_processed);
  info.field("total_sliced_commands", statistics.commands_sliced);
  info.field("instantaneous_ops_per_sec",
             static_cast<uint64_t>(statistics.command_rate.per_second()));
  info.field("total_net_input_bytes", statistics.input_bytes);
  info.field("total_net_output_bytes", statistics.output_bytes);
  info.decimal("instantaneous_input_kbps", statistics.input_rate.per_second() / 1024);
  info.decimal("instantaneous_output_kbps", statistics.output_rate.per_second() / 1024);
  info.field("rejected_connections", statistics.connections_rejected);
  info.field("evicted_scripts", statistics.scripts_evicted);
  info.field("evicted_clients", statistics.clients_evicted);
  info.field("client_output_buffer_limit_disconnections", statistics.clients_over_output_limit);
  write_key_counts(info);
  write_listener_counts(info);
  info.field("total_error_replies", statistics.error_replies);
}

void write_commandstats_section(InfoText& info) {
  for (const KnownCommand& command : info.engine().commands().all()) {
    const CommandStatistics& counts = command.statistics;
    if (counts.calls == 0 && counts.rejected == 0 && counts.failed == 0) continue;
    const double micros = static_cast<double>(counts.nanos) / 1000;
    info.field(
        "cmdstat_" + command.full_name,
        fmt::format("calls={},usec={},usec_per_call={:.2f},rejected_calls={},failed_calls={}",
                    counts.calls, counts.nanos / 1000,
                    counts.calls == 0 ? 0 : micros / static_cast<double>(counts.calls),
                    counts.rejected, counts.failed));
  }
}

void write_latencystats_section(InfoText& info) {
  const Settings& settings = info.engine().settings();
  if (!settings.latency_tracking) return;
  for (const KnownCommand& command : info.engine().commands().all()) {
    const LatencyHistogram& durations = command.statistics.durations;
    if (durations.empty()) continue;
    std::string values;
    for (const double percent : settings.latency_tracking_info_percentiles) {
      values += fmt::format("{}p{}={:.3f}", values.empty() ? "" : ",", percent,
                            static_cast<double>(durations.percentile(percent)) / 1000);
    }
    if (!values.empty()) info.field("latency_percentiles_usec_" + command.full_name, values);
  }
}

void write_errorstats_section(InfoText& info) {
  for (const auto& [code, count] : info.engine().statistics().errors_by_code)
    info.field("errorstat_" + as_field_name(code), fmt::format("count={}", count));
}

}  // namespace miniredis
