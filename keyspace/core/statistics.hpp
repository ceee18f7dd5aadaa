#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <numeric>
#include <optional>
#include <string>

#include "store/handle.hpp"

namespace miniredis {

/// A counter's growth per second, over its last 16 samples.
class Rate {
 public:
  void sample(uint64_t count, Millis now) {
    if (sampled_at_ && now > *sampled_at_) {
      rates_[samples_++ % rates_.size()] =
          static_cast<double>(count - count_) * 1000 / static_cast<double>(now - *sampled_at_);
    }
    count_ = count;
    sampled_at_ = now;
  }

  double per_second() const {
    return std::accumulate(rates_.begin(), rates_.end(), 0.0) / static_cast<double>(rates_.size());
  }

 private:
  std::array<double, 16> rates_{};
  size_t samples_ = 0;
  uint64_t count_ = 0;
  std::optional<Millis> sampled_at_;
};

/// The counters that CONFIG RESETSTAT clears, other than the store's and the commands' own.
struct Statistics {
  /// Scripts can make up error codes without end, so they may fill only a part of the table.
  static constexpr size_t max_error_codes = 256;
  static constexpr size_t max_codes_for_scripts = 128;

  uint64_t connections_received = 0;
  uint64_t connections_rejected = 0;
  uint64_t clients_evicted = 0;
  uint64_t compressed_reads = 0;
  uint64_t dictionaries_trained = 0;
  uint64_t compression_nanos = 0;
  uint64_t scripts_evicted = 0;
  uint64_t clients_over_output_limit = 0;
  uint64_t commands_processed = 0;
  uint64_t batches_processed = 0;
  uint64_t commands_sliced = 0;
  uint64_t input_bytes = 0;
  uint64_t output_bytes = 0;
  uint64_t error_replies = 0;
  std::map<std::string, uint64_t, std::less<>> errors_by_code;

  Rate command_rate;
  Rate input_rate;
  Rate output_rate;

  /// How long past its deadline a key was removed by the TTL actor's request.
  Millis last_expiry_lag = 0;
  Millis worst_expiry_lag = 0;

  void count_script_error(std::string_view text) { count_error(text, max_codes_for_scripts); }
  void count_error(std::string_view text, size_t most_codes = max_error_codes) {
    ++error_replies;
    const std::string_view code = text.substr(0, std::min<size_t>(text.find(' '), 32));
    if (const auto known = errors_by_code.find(code); known != errors_by_code.end()) {
      ++known->second;
    } else if (errors_by_code.size() < most_codes) {
      errors_by_code.emplace(code, 1);
    }
  }

  void sample_rates(Millis now) {
    command_rate.sample(commands_processed, now);
    input_rate.sample(input_bytes, now);
    output_rate.sample(output_bytes, now);
  }
};

}  // namespace miniredis
