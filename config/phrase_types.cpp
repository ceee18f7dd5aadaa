#include "config/phrase_types.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "config/number_in.hpp"
#include "config/sizes.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

std::string in_standard_order(std::string_view letters) {
  constexpr std::string_view meant_by_all = "g$lshzxetd";
  const auto has = [letters](char letter) { return letters.find(letter) != std::string::npos; };
  const bool has_all = has('A') || std::ranges::all_of(meant_by_all, has);
  std::string ordered = has_all ? "A" : "";
  if (!has_all) std::ranges::copy_if(meant_by_all, std::back_inserter(ordered), has);
  std::ranges::copy_if(std::string_view("nKEm"), std::back_inserter(ordered), has);
  return ordered;
}

ValueRefusal parse_output_limit(std::span<const std::string> words, OutputLimits& limits) {
  const std::string name = canonical_name(words[0]);
  OutputLimit* limit = nullptr;
  if (name == "normal") limit = &limits.normal;
  if (name == "slave" || name == "replica") limit = &limits.replica;
  if (name == "pubsub") limit = &limits.pubsub;
  if (limit == nullptr) return "Invalid client class specified in buffer limit configuration.";
  const auto hard = parse_memory_size(words[1]);
  const auto soft = parse_memory_size(words[2]);
  const auto seconds = number_in<uint32_t>(words[3]);
  if (!hard || !soft || !seconds)
    return "Error in hard, soft or soft_seconds setting in buffer limit configuration.";
  *limit = {*hard, *soft, *seconds};
  return {};
}

template <typename SpellSize>
std::string describe(const OutputLimits& limits, SpellSize spell) {
  const auto one = [&](const OutputLimit& limit) {
    return fmt::format("{} {} {}", spell(limit.hard), spell(limit.soft), limit.soft_seconds);
  };
  return fmt::format("normal {} slave {} pubsub {}", one(limits.normal), one(limits.replica),
                     one(limits.pubsub));
}

}  // namespace

SettingType save_points_value(std::vector<SavePoint> Settings::*field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        const auto numbers = split_items(text, ' ');
        std::vector<SavePoint> points;
        for (size_t i = 0; i < numbers.size(); i += 2) {
          const auto seconds = number_in<int64_t>(numbers[i]);
          const auto changes = number_in<int64_t>(i + 1 < numbers.size() ? numbers[i + 1] : "");
          if (!seconds || !changes || *seconds < 1 || *changes < 0)
            return "Invalid save parameters";
          points.push_back({*seconds, *changes});
        }
        to.*field = std::move(points);
        return {};
      },
      .print =
          [=](const Settings& from) {
            std::string text;
            for (const auto [seconds, changes] : from.*field) {
              text += fmt::format("{}{} {}", text.empty() ? "" : " ", seconds, changes);
            }
            return text;
          },
      .allowed = R"(pairs of seconds and changes, such as "300 100 60 10000", or "" for none)",
      .shape = TomlShape::numbers,
      .has_items = true,
  };
}

SettingType event_letters_value(std::string Settings::*field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        if (text.find_first_not_of("Ag$lshzxeKEtmdn") != std::string::npos)
          return "Invalid event class character. Use 'Ag$lshzxeKEtmdn'.";
        to.*field = in_standard_order(text);
        return {};
      },
      .print = [=](const Settings& from) { return from.*field; },
      .allowed = "letters out of Ag$lshzxeKEtmdn",
  };
}

SettingType output_limits_value(OutputLimits Settings::*field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        const auto words = split_items(text, ' ');
        if (words.size() % 4 != 0)
          return "Wrong number of arguments in buffer limit configuration.";
        OutputLimits limits = to.*field;
        for (size_t at = 0; at < words.size(); at += 4) {
          if (auto refusal = parse_output_limit(std::span(words).subspan(at, 4), limits))
            return refusal;
        }
        to.*field = limits;
        return {};
      },
      .print =
          [=](const Settings& from) {
            return describe(from.*field, [](uint64_t bytes) { return bytes; });
          },
      .spell = [=](const Settings& from) { return describe(from.*field, spell_memory_size); },
      .allowed = "a class, two sizes and seconds, as in \"pubsub 32mb 8mb 60\"",
      .has_items = true,
  };
}

SettingType percentiles_value(std::vector<double> Settings::*field) {
  return {
      .parse = [=](std::string_view text, Settings& to, const ParseRules&) -> ValueRefusal {
        std::vector<double> percentiles;
        for (const std::string& word : split_items(text, ' ')) {
          const auto number = number_in<double>(word);
          if (!number) return "Invalid latency-tracking-info-percentiles parameters";
          const bool is_in_range = *number >= 0 && *number <= 100;
          if (!is_in_range)
            return "latency-tracking-info-percentiles parameters should sit between [0.0,100.0]";
          percentiles.push_back(*number);
        }
        to.*field = std::move(percentiles);
        return {};
      },
      .print = [=](const Settings& from) { return fmt::format("{}", fmt::join(from.*field, " ")); },
      .allowed = "numbers from 0 to 100, as in \"50 99 99.9\"",
      .has_items = true,
  };
}

}  // namespace miniredis
