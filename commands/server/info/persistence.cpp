#include "commands/engine/engine.hpp"
#include "commands/server/info/sections.hpp"

namespace miniredis {

void write_persistence_section(InfoText& info) {
  info.field("loading", 0);
  info.field("async_loading", 0);
  info.field("rdb_changes_since_last_save", info.engine().changes());
  info.field("rdb_bgsave_in_progress", 0);
  info.field("aof_enabled", 0);
  info.field("aof_rewrite_in_progress", 0);
}

}  // namespace miniredis
