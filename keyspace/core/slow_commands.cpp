#include "keyspace/core/slow_commands.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/settings.hpp"
#include "keyspace/core/redaction.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

constexpr size_t most_logged_words = 32;
constexpr size_t longest_logged_word = 128;
constexpr size_t longest_logged_name = 1024;
constexpr size_t most_spike_samples = 160;

Nanos saturating_nanos(int64_t amount, Nanos unit) {
  return amount > INT64_MAX / unit ? INT64_MAX : amount * unit;
}

std::vector<std::string> abridged(const Command& command, Words words) {
  const size_t kept = words.size() > most_logged_words ? most_logged_words - 1 : words.size();
  std::vector<std::string> logged;
  for (const std::string_view word : without_secrets(command, words.first(kept))) {
    logged.emplace_back(word.substr(0, longest_logged_word));
    if (word.size() > longest_logged_word)
      logged.back() += fmt::format("... ({} more bytes)", word.size() - longest_logged_word);
  }
  if (kept < words.size())
    logged.push_back(fmt::format("... ({} more arguments)", words.size() - kept));
  return logged;
}

}  // namespace

void SlowCommands::apply(const Settings& settings) {
  const int64_t micros = settings.slowlog_log_slower_than;
  const int64_t millis = settings.latency_monitor_threshold;
  log_threshold_ = micros < 0 ? INT64_MAX : saturating_nanos(micros, 1000);
  spike_threshold_ = millis == 0 ? INT64_MAX : saturating_nanos(millis, nanos_per_milli);
  threshold_ = std::min(log_threshold_, spike_threshold_);
  longest_log_ = settings.slowlog_max_len;
  log_.resize(std::min(log_.size(), longest_log_));
}

void SlowCommands::record(const Call& call, Nanos duration) {
  if (duration >= log_threshold_ && !call.command().has(flag::skip_slowlog))
    add_to_log(call, duration);
  if (duration >= spike_threshold_) add_spike(call, duration / nanos_per_milli);
}

void SlowCommands::add_to_log(const Call& call, Nanos duration) {
  const Session& client = call.session().client();
  log_.push_front({.id = next_id_++,
                   .unix_seconds = call.unix_now() / 1000,
                   .micros = duration / 1000,
                   .words = abridged(call.command(), call.words()),
                   .client_address = client.endpoints.address,
                   .client_name = client.name.substr(0, longest_logged_name)});
  if (log_.size() > longest_log_) log_.pop_back();
}

void SlowCommands::add_spike(const Call& call, Millis duration) {
  auto& [samples, worst] = spikes_[call.command().has(flag::fast) ? "fast-command" : "command"];
  const int64_t second = call.unix_now() / 1000;
  if (samples.empty() || samples.back().unix_seconds != second) samples.push_back({second, 0});
  samples.back().duration = std::max(samples.back().duration, duration);
  worst = std::max(worst, duration);
  if (samples.size() > most_spike_samples) samples.pop_front();
}

}  // namespace miniredis
