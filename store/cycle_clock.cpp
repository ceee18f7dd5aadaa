#include "store/cycle_clock.hpp"

namespace miniredis {
namespace {

constexpr Nanos time_between_calibrations = 100 * nanos_per_milli;
constexpr uint64_t most_cycles_from_reading = 100'000;

}  // namespace

Nanos CycleClock::read() {
  // In this order an interruption between the two makes estimates late, never early.
  reading_.time = clock_.monotonic();
  reading_.cycles = clock_.cycles();
  if (reading_.time - calibrated_at_.time >= time_between_calibrations) calibrate();
  return advance_to(reading_.time);
}

void CycleClock::calibrate() {
  const auto nanos = static_cast<uint64_t>(reading_.time - calibrated_at_.time);
  const uint64_t cycles = reading_.cycles - calibrated_at_.cycles;
  const bool is_usable = cycles >= nanos;
  rate_ = is_usable ? static_cast<uint64_t>((__uint128_t{nanos} << rate_bits) / cycles) : 0;
  trusted_cycles_ = rate_ > 0 ? most_cycles_from_reading : 0;
  calibrated_at_ = reading_;
}

}  // namespace miniredis
