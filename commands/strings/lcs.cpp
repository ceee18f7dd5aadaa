#include <algorithm>

#include "commands/strings/string_commands.hpp"
#include "config/settings.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

/// A stretch that both strings share.
struct Match {
  size_t in_first = 0;
  size_t in_second = 0;
  size_t length = 0;
};

/// The longest common subsequence, last stretch first.
///
/// It is the textbook table of prefix lengths, but walking back needs only one bit of each cell
/// (whether to drop from the first string or the second), so only two rows of lengths are kept.
std::vector<Match> common_stretches(std::string_view first, std::string_view second) {
  std::vector<bool> drops_from_first(first.size() * second.size());
  std::vector<uint32_t> above(second.size() + 1);
  std::vector<uint32_t> row(second.size() + 1);
  for (size_t i = 0; i < first.size(); ++i) {
    row.swap(above);
    for (size_t j = 0; j < second.size(); ++j) {
      row[j + 1] = first[i] == second[j] ? above[j] + 1 : std::max(above[j + 1], row[j]);
      drops_from_first[i * second.size() + j] = above[j + 1] > row[j];
    }
  }

  std::vector<Match> matches;
  for (size_t i = first.size(), j = second.size(); i > 0 && j > 0;) {
    if (first[i - 1] != second[j - 1]) {
      --(drops_from_first[(i - 1) * second.size() + j - 1] ? i : j);
      continue;
    }
    const bool adjoins =
        !matches.empty() && matches.back().in_first == i && matches.back().in_second == j;
    Match& match = adjoins ? matches.back() : matches.emplace_back();
    match = {--i, --j, match.length + 1};
  }
  return matches;
}

struct Options {
  bool length_only = false;
  bool positions = false;
  bool with_match_length = false;
  int64_t min_match_length = 0;
};

Result<Options> parse_options(Arguments args) {
  Options options;
  while (args.more()) {
    if (args.take("LEN")) {
      options.length_only = true;
    } else if (args.take("IDX")) {
      options.positions = true;
    } else if (args.take("WITHMATCHLEN")) {
      options.with_match_length = true;
    } else if (args.take("MINMATCHLEN", 1)) {
      const auto length = to_integer(args.next());
      if (!length) return length.error();
      options.min_match_length = *length;
    } else {
      return errors::syntax;
    }
  }
  if (options.length_only && options.positions) {
    return Status::error("ERR If you want both the length and indexes, please just use IDX.");
  }
  return options;
}

void reply_positions(Reply reply, std::vector<Match> matches, size_t total,
                     const Options& options) {
  std::erase_if(matches, [&](const Match& match) {
    return static_cast<int64_t>(match.length) < options.min_match_length;
  });
  reply.map(2);
  reply.bulk("matches");
  reply.array(matches.size());
  for (const Match& match : matches) {
    reply.array(options.with_match_length ? 3 : 2);
    for (const size_t start : {match.in_first, match.in_second}) {
      reply.array(2);
      reply.count(start);
      reply.count(start + match.length - 1);
    }
    if (options.with_match_length) reply.count(match.length);
  }
  reply.bulk("len");
  reply.count(total);
}

Status lcs(Call& call) {
  const Slot first_slot = call.read(call.arg(1));
  const Slot second_slot = call.read(call.arg(2));
  if (!first_slot.fits<String>() || !second_slot.fits<String>()) {
    return Status::error("ERR The specified keys must contain string values");
  }
  const auto options = parse_options(call.args_from(3));
  if (!options) return options.error();
  const std::string_view first = first_slot.string().value_or("");
  const std::string_view second = second_slot.string().value_or("");
  const uint64_t most_cells = call.settings().proto_max_bulk_len / sizeof(uint32_t);
  if (first.size() + 1 > most_cells / (second.size() + 1)) {
    return Status::error(
        "ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
  }

  std::vector<Match> matches = common_stretches(first, second);
  std::string common;
  for (size_t i = matches.size(); i-- > 0;)
    common += first.substr(matches[i].in_first, matches[i].length);
  if (options->positions) {
    reply_positions(call.reply(), std::move(matches), common.size(), *options);
  } else {
    options->length_only ? call.reply().count(common.size()) : call.reply().bulk(common);
  }
  return {};
}

constexpr Command lcs_rows[] = {
    {.name = "lcs",
     .arity = at_least(3),
     .keys = keys_between(1, 2),
     .flags = flag::reads,
     .run = lcs,
     .usage = "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
     .summary = "Finds the longest common subsequence of two strings."},
};

}  // namespace

void add_lcs_command(CommandTable& table) { table.add("string", lcs_rows); }

}  // namespace miniredis
