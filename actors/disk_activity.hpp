#pragma once

#include <atomic>
#include <cstdint>

namespace miniredis {

enum class DiskActivity : uint8_t {
  loading,       ///< The file is being opened, or has been read to its end.
  loading_more,  ///< Some of it is still to be read.
  saving,
  none,
};

/// What the keyspace actor shows of itself to `main`, which is no actor and has no mailbox.
using DiskLamp = std::atomic<DiskActivity>;

inline bool is_loading(DiskActivity activity) { return activity <= DiskActivity::loading_more; }

}  // namespace miniredis
