#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

#include "base/shared_bytes.hpp"

namespace miniredis {

/// What a session counts for, in bytes.
struct ClientUse {
  size_t own = 0;
  size_t output = 0;  ///< Part of `own`.
  /// These are 0 unless the client is reading.
  size_t spared = 0;         ///< The part of `output` that a write took out of the store.
  size_t shared_values = 0;  ///< Not part of `own`.
};

/// The sums behind maxmemory-clients.
///
/// To drop a client for the reply to its pop would lose the elements, and to drop it for a value
/// that was replaced on the way would punish it for another's write. Both were the store's memory a
/// moment ago. So while the client reads they may pass the limit, and the excess counts as the
/// store's again.
class ClientBudget {
 public:
  size_t limit() const { return limit_; }
  void set_limit(size_t bytes) { limit_ = bytes; }
  const SharedBytes::Tally& orphans() const { return orphans_; }

  /// `counted` is what the session last counted for.
  void recount(ClientUse& counted, const ClientUse& now) {
    sum_.own += now.own - counted.own;
    sum_.output += now.output - counted.output;
    sum_.spared += now.spared - counted.spared;
    sum_.shared_values += now.shared_values - counted.shared_values;
    counted = now;
  }

  size_t total() const { return sum_.own + orphan_bytes(); }
  size_t excess() const { return total() - std::min(total(), limit_); }
  size_t excused() const { return sum_.spared + std::min(orphan_bytes(), sum_.shared_values); }
  bool must_drop_a_client() const { return excess() > excused() + orphans_let_go_; }

  /// A dropped client's shared bytes are free only once its connection has ended.
  void dropped(size_t shared_bytes) { orphans_let_go_ += shared_bytes; }
  void connection_ended() { orphans_let_go_ = 0; }

  /// Whether output has taken more than so many quarters of the room that the rest leaves it.
  bool is_output_over(size_t quarters) const {
    const size_t room = limit_ - std::min(limit_, sum_.own - sum_.output);
    return sum_.output - sum_.spared > std::max(room / 4 * quarters, negligible_output);
  }

  /// Whether a command may have so much more to work with. Some is kept for its reply.
  bool has_working_room(size_t more) const {
    return total() - excused() + more <= limit_ - limit_ / 8;
  }

 private:
  static constexpr size_t negligible_output = size_t{1} << 20;

  size_t orphan_bytes() const { return orphans_->load(std::memory_order_relaxed); }

  size_t limit_ = SIZE_MAX;
  ClientUse sum_;
  SharedBytes::Tally orphans_ = std::make_shared<std::atomic<size_t>>(0);
  size_t orphans_let_go_ = 0;
};

}  // namespace miniredis
