#pragma once

#include <array>
#include <memory>
#include <string_view>

#include "keyspace/core/session.hpp"

namespace miniredis {

/// Keeps one copy of a long reply that was made whole for several clients, such as those who waited
/// for one stream entry, or who asked another node for one value.
class SharedReplies {
 public:
  explicit SharedReplies(const ClientBudget& budget) : budget_(budget) {}

  static bool are_for(const Session& session, std::string_view reply) {
    return reply.size() >= smallest && session.takes_shared_output();
  }

  /// False, with nothing appended, if it needs a copy and there is no room for one.
  bool append(OutputBuffer& output, std::string_view reply, Protocol protocol) {
    std::weak_ptr<const SharedBytes>& last = last_[protocol == Protocol::resp3 ? 1 : 0];
    // A buffer needs a byte of its own on either side.
    const std::string_view middle = reply.substr(1, reply.size() - 2);
    std::shared_ptr<const SharedBytes> shared = last.lock();
    if (!shared || shared->view() != middle) {
      if (budget_.total() + middle.size() > budget_.limit()) return false;
      last = shared = SharedBytes::copy_of(middle, budget_.orphans());
      if (!shared) return false;
    }
    output.append(reply.substr(0, 1));
    output.append(SharedText{shared, shared->view()});
    output.append(reply.substr(reply.size() - 1));
    return true;
  }

  /// The same for the reply that ends a session's output, unless a write took it out of the store.
  void share_last(Session& session, size_t reply_start) {
    const std::string_view reply = session.output.view().substr(reply_start);
    if (!are_for(session, reply) || session.output.shared_bytes() > 0 || session.spared_bytes > 0)
      return;
    OutputBuffer shorter;
    shorter.append(session.output, 0, reply_start);
    if (append(shorter, reply, session.protocol)) session.output.swap(shorter);
  }

 private:
  static constexpr size_t smallest = size_t{64} * 1024;

  const ClientBudget& budget_;
  std::array<std::weak_ptr<const SharedBytes>, 2> last_;  ///< By protocol.
};

}  // namespace miniredis
