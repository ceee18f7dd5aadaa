#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "store/events.hpp"
#include "store/eviction/usage_table.hpp"
#include "store/lanes.hpp"

namespace miniredis {

/// The keyspace's question: which values should be compressed now?
struct ColdRequest {
  /// How short of memory a namespace is. Each grade takes all that the one before it does.
  enum class Need : uint8_t {
    none,  ///< Those that have been idle for some seconds.
    some,  ///< Also those that have not been used since they were written.
    much,  ///< Also the coldest of the rest, until only `hot_bytes` are left.
  };

  std::array<Need, namespace_id_count> needs{};
  std::array<size_t, namespace_id_count> hot_bytes{};
  /// After which a value that has been used counts as idle.
  int64_t idle_seconds = 0;
  size_t most_bytes = 0;
  size_t most_values = 0;
};

/// The LRU actor's list of the values that may compress but are still plain, in a few bits each.
///
/// A value leaves the list when it is named. If it moves before the keyspace says that it is
/// settled, the compressor's result will miss it, so then it is listed again.
class PlainValues {
 public:
  /// Whether events other than `offered` can be skipped.
  bool empty() const { return waiting_.empty() && named_.empty(); }
  void apply(const AccessEvent& event);

  /// The coldest first.
  std::vector<Handle> name_cold(const ColdRequest& request, const UsageTable& table,
                                const AccessClock& clock);

  size_t bytes() const { return waiting_.bytes() + named_.bytes(); }

 private:
  class HandleSet {
   public:
    struct Lane {
      uint32_t number = 0;
      uint16_t places = 0;
    };

    void insert(Handle handle, size_t group);
    /// False if it was not there.
    bool erase(Handle handle);
    bool empty() const { return lanes_.group_count() == 0; }
    const Lanes<Lane>& lanes() const { return lanes_; }
    size_t size_of(size_t group) const { return sizes_[group]; }
    size_t bytes() const { return lanes_.bytes(); }

   private:
    Lanes<Lane> lanes_;
    std::array<uint32_t, max_groups> sizes_{};
  };

  struct Seen {
    Usage usage;
    Handle handle;
    size_t group;
  };

  std::vector<Seen> look_at(size_t group, const UsageTable& table, Tick now);

  HandleSet waiting_;
  HandleSet named_;
  std::array<uint32_t, max_groups> cursors_{};
};

}  // namespace miniredis
