#include "commands/server/command/usage.hpp"

#include <algorithm>
#include <span>

namespace miniredis {
namespace {

using Type = UsageArgument::Type;
using Sequence = std::vector<UsageArgument>;
using Pieces = std::vector<std::string_view>;

constexpr std::string_view openers = "[<(";
constexpr std::string_view closers = "]>)";

bool is_one_of(char c, std::string_view set) { return set.find(c) != std::string_view::npos; }

bool is_value(std::string_view word) {
  return std::ranges::any_of(word, [](char c) { return c >= 'a' && c <= 'z'; });
}

/// Leaves whole whatever is in brackets.
Pieces split(std::string_view text, char separator) {
  Pieces pieces;
  int depth = 0;
  size_t start = 0;
  for (size_t at = 0; at <= text.size(); ++at) {
    if (at == text.size() || (text[at] == separator && depth == 0)) {
      if (at > start) pieces.push_back(text.substr(start, at - start));
      start = at + 1;
    } else if (is_one_of(text[at], openers)) {
      ++depth;
    } else if (is_one_of(text[at], closers)) {
      --depth;
    }
  }
  return pieces;
}

bool are_whole_alternatives(const Pieces& pieces) {
  for (size_t i = 1; i < pieces.size(); ++i) {
    const char next = pieces[i].front();
    if (next >= 'A' && next <= 'Z' && is_value(split(pieces[i - 1], ' ').back())) return true;
  }
  return false;
}

bool is_plain_keyword(const UsageArgument& argument) {
  return argument.type == Type::keyword && !argument.is_optional && !argument.repeats;
}

/// A leading keyword becomes the token of what follows it.
UsageArgument as_one(Sequence parts) {
  if (parts.empty()) return {};
  if (parts.size() == 1) return std::move(parts.front());
  if (is_plain_keyword(parts[0]) && !parts[1].is_optional && parts[1].token.empty()) {
    const std::string_view token = parts[0].token;
    parts.erase(parts.begin());
    UsageArgument rest = as_one(std::move(parts));
    rest.token = token;
    return rest;
  }
  const std::string_view name = parts.front().name;
  return {.type = Type::block, .name = name, .parts = std::move(parts)};
}

UsageArgument parse_choice(const Pieces& alternatives) {
  UsageArgument choice{.type = Type::one_of};
  for (const std::string_view text : alternatives)
    choice.parts.push_back(as_one(parse_usage(text)));
  choice.name = choice.parts.front().name;
  return choice;
}

UsageArgument parse_item(std::string_view item) {
  if (const Pieces words = split(item, '|'); words.size() > 1) return parse_choice(words);
  if (item.size() > 2 && is_one_of(item.front(), openers)) {
    UsageArgument group = as_one(parse_usage(item.substr(1, item.size() - 2)));
    group.is_optional |= item.front() == '[';
    return group;
  }
  if (is_value(item)) return {.name = item};
  return {.type = Type::keyword, .name = item, .token = item};
}

/// Makes the last `count` arguments one that repeats.
void repeat_last(Sequence& sequence, size_t count) {
  const auto first = sequence.end() - static_cast<ptrdiff_t>(count);
  UsageArgument repeated = as_one({first, sequence.end()});
  repeated.repeats = true;
  repeated.repeats_token = repeated.type != Type::keyword && !repeated.token.empty();
  sequence.erase(first, sequence.end());
  sequence.push_back(std::move(repeated));
}

/// If `item` is "[a b ...]" and `before` ends in "a b", how many words that is; otherwise 0.
size_t words_repeated_by(std::string_view item, std::span<const std::string_view> before) {
  constexpr std::string_view ending = " ...]";
  if (!item.starts_with('[') || !item.ends_with(ending)) return 0;
  const Pieces words = split(item.substr(1, item.size() - 1 - ending.size()), ' ');
  const bool is_same =
      words.size() <= before.size() && std::ranges::equal(words, before.last(words.size()));
  return is_same ? words.size() : 0;
}

}  // namespace

std::vector<UsageArgument> parse_usage(std::string_view usage) {
  if (const Pieces alternatives = split(usage, '|'); are_whole_alternatives(alternatives))
    return {parse_choice(alternatives)};
  const Pieces items = split(usage, ' ');
  Sequence sequence;
  for (size_t i = 0; i < items.size(); ++i) {
    const size_t repeated =
        items[i] == "..." ? sequence.size() : words_repeated_by(items[i], {items.data(), i});
    if (repeated > 0 && repeated <= sequence.size()) {
      repeat_last(sequence, repeated);
    } else {
      sequence.push_back(parse_item(items[i]));
    }
  }
  return sequence;
}

}  // namespace miniredis
