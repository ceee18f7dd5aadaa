// The sections about the process: what it is and what it has used.

#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <array>
#include <climits>

#include "commands/server/info/sections.hpp"
#include "keyspace/core/redis_version.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

std::string operating_system() {
  utsname system{};
  uname(&system);
  return fmt::format("{} {} {}", system.sysname, system.release, system.machine);
}

std::string executable() {
  std::array<char, PATH_MAX> path{};
  return readlink("/proc/self/exe", path.data(), path.size() - 1) < 0 ? "" : path.data();
}

void write_cpu_times(InfoText& info, int whose, std::string_view suffix) {
  rusage usage{};
  getrusage(whose, &usage);
  const auto seconds = [](timeval time) {
    return fmt::format("{}.{:06}", time.tv_sec, time.tv_usec);
  };
  info.field(fmt::format("used_cpu_sys{}", suffix), seconds(usage.ru_stime));
  info.field(fmt::format("used_cpu_user{}", suffix), seconds(usage.ru_utime));
}

}  // namespace

void write_server_section(InfoText& info) {
  Engine& engine = info.engine();
  const Millis uptime_seconds = (engine.store().now() - engine.started_at()) / 1000;
  info.field("redis_version", compatible_redis_version);
  info.field("miniredis_version", miniredis_version());
  info.field("redis_mode",
             info.engine().settings().speaks_cluster_protocol() ? "cluster" : "standalone");
  info.field("os", operating_system());
  info.field("arch_bits", sizeof(void*) * CHAR_BIT);
  info.field("multiplexing_api", "epoll");
  info.field("process_id", getpid());
  info.field("run_id", engine.run_id());
  info.field("tcp_port", engine.settings().client_port());
  info.field("server_time_usec", engine.clock().wall() / 1000);
  info.field("uptime_in_seconds", uptime_seconds);
  info.field("uptime_in_days", uptime_seconds / 86'400);
  info.field("hz", engine.settings().hz);
  info.field("configured_hz", engine.settings().hz);
  info.field("executable", executable());
  info.field("config_file", info.report().config_file);
}

void write_cpu_section(InfoText& info) {
  write_cpu_times(info, RUSAGE_SELF, "");
  write_cpu_times(info, RUSAGE_CHILDREN, "_children");
  write_cpu_times(info, RUSAGE_THREAD, "_main_thread");
}

void write_actors_section(InfoText& info) {
  for (const auto& [kind, count] : info.report().messages_handled)
    info.field(fmt::format("actor_{}", kind), fmt::format("messages={}", count));
}

}  // namespace miniredis
