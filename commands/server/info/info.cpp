#include <fmt/core.h>

#include <algorithm>

#include "commands/server/info/sections.hpp"
#include "commands/server/server_commands.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

struct Section {
  std::string_view title;
  void (*write)(InfoText&);
  bool is_default = true;

  bool is_named_by(std::string_view word) const {
    return equals_ignoring_case(word, title) || equals_ignoring_case(word, "all") ||
           equals_ignoring_case(word, "everything") ||
           (is_default && equals_ignoring_case(word, "default"));
  }
};

constexpr Section sections[] = {
    {"Server", write_server_section},
    {"Clients", write_clients_section},
    {"Memory", write_memory_section},
    {"Persistence", write_persistence_section},
    {"Stats", write_stats_section},
    {"Replication", write_replication_section},
    {"CPU", write_cpu_section},
    {"Actors", write_actors_section},
    {"Compression", write_compression_section},
    {"Namespaces", write_namespaces_section},
    {.title = "Commandstats", .write = write_commandstats_section, .is_default = false},
    {"Errorstats", write_errorstats_section},
    {.title = "Latencystats", .write = write_latencystats_section, .is_default = false},
    {"Cluster", write_cluster_section},
    {"Keyspace", write_keyspace_section},
};

Status info(Call& call) {
  const Words names = call.words().subspan(1);
  InfoText text(call.engine(), call.db());
  for (const Section& section : sections) {
    const auto names_it = [&](std::string_view name) { return section.is_named_by(name); };
    if (names.empty() ? !section.is_default : std::ranges::none_of(names, names_it)) continue;
    text.begin_section(section.title);
    section.write(text);
  }
  call.reply().verbatim(text.text());
  return {};
}

constexpr Command info_rows[] = {
    {.name = "info",
     .arity = at_least(1),
     .flags = flag::any_time,
     .run = info,
     .usage = "[section [section ...]]",
     .summary = "Returns the server's state and statistics.",
     .tips = tip::report_by_shard,
     .categories = "dangerous"},
};

std::string size_for_people(size_t bytes) {
  if (bytes < 1024) return fmt::format("{}B", bytes);
  std::string_view units = "KMGTPE";
  double amount = static_cast<double>(bytes) / 1024;
  while (amount >= 1024) {
    amount /= 1024;
    units.remove_prefix(1);
  }
  return fmt::format("{:.2f}{}", amount, units.front());
}

}  // namespace

const ActorsReport& InfoText::report() {
  if (!report_) report_ = engine_.host().report();
  return *report_;
}

void InfoText::begin_section(std::string_view title) {
  text_ += fmt::format("{}# {}\r\n", text_.empty() ? "" : "\r\n", title);
}

void InfoText::field(std::string_view name, std::string_view value) {
  for (const char c : fmt::format("{}:{}", name, value))
    text_ += static_cast<unsigned char>(c) < ' ' ? '?' : c;
  text_ += "\r\n";
}

void InfoText::decimal(std::string_view name, double value) {
  field(name, fmt::format("{:.2f}", value));
}

void InfoText::size(std::string_view name, size_t bytes) {
  field(name, bytes);
  field(fmt::format("{}_human", name), size_for_people(bytes));
}

void add_info_command(CommandTable& table) { table.add("server", info_rows); }

}  // namespace miniredis
