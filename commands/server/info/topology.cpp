// The sections about this server's place among others.

#include "commands/server/info/sections.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {

void write_replication_section(InfoText& info) {
  info.field("role", "master");
  info.field("connected_slaves", 0);
  info.field("master_failover_state", "no-failover");
  info.field("master_repl_offset", 0);
  info.field("repl_backlog_active", 0);
}

void write_cluster_section(InfoText& info) {
  info.field("cluster_enabled", info.engine().settings().speaks_cluster_protocol() ? 1 : 0);
}

}  // namespace miniredis
