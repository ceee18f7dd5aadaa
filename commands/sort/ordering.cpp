#include "commands/sort/ordering.hpp"

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdlib>

#include "store/types/list.hpp"
#include "store/types/set.hpp"
#include "store/types/sorted_set.hpp"

namespace miniredis {
namespace {

using Row = SortedElements::Row;

/// Laxer than other commands: the text may be empty, or start with spaces.
std::optional<double> parse_weight(const PackedItem& weight) {
  if (weight.is_integer()) return static_cast<double>(weight.integer());
  const std::string terminated(weight.text());
  char* end = nullptr;
  errno = 0;
  const double number = std::strtod(terminated.c_str(), &end);
  if (*end != '\0' || errno == ERANGE || std::isnan(number)) return std::nullopt;
  return number;
}

/// Leaves only the rows within LIMIT, and sorts no others.
template <class Less>
void sort_window(std::vector<Row>& rows, const SortOrder& order, Less is_before) {
  const auto less = [&](const Row& a, const Row& b) {
    Pace::step();
    return is_before(a, b);
  };
  const auto split_after = [&](size_t count) {
    const auto boundary = rows.begin() + static_cast<ptrdiff_t>(std::min(count, rows.size()));
    if (boundary != rows.begin()) std::nth_element(rows.begin(), boundary, rows.end(), less);
    return boundary;
  };
  rows.erase(rows.begin(), split_after(order.skipped));
  rows.erase(split_after(order.limit), rows.end());
  std::sort(rows.begin(), rows.end(), less);
}

void sort_rows(std::vector<Row>& rows, const SortOrder& order) {
  const bool is_descending = order.is_descending;
  if (order.is_alphabetic) {
    sort_window(rows, order, [=](const Row& a, const Row& b) {
      const auto comparison = a.text <=> b.text;
      return std::is_eq(comparison) ? a.position < b.position
                                    : std::is_lt(comparison) != is_descending;
    });
  } else {
    sort_window(rows, order, [=](const Row& a, const Row& b) {
      if (a.number != b.number) return (a.number < b.number) != is_descending;
      return is_descending ? b.element < a.element : a.element < b.element;
    });
  }
}

}  // namespace

Status SortedElements::load(const Call& call, const Slot& source, SortOrder order) {
  if (!order.is_sorted) {
    collect(source, order.skipped, order.limit, order.is_descending);
    return {};
  }
  collect(source, 0, SIZE_MAX, false);
  if (const Status weighed = weigh(call, order); !weighed) return weighed;
  sort_rows(rows_, order);
  return {};
}

std::string_view SortedElements::keep(std::string_view text) {
  if (text.empty()) return "";
  text_bytes_ += text.size();
  auto* copy = static_cast<char*>(texts_.allocate(text.size(), 1));
  return {copy, text.copy(copy, text.size())};
}

/// A set has no order of its own, so it is never read backwards.
void SortedElements::collect(const Slot& source, size_t skipped, size_t limit, bool backwards) {
  if (limit == 0) return;
  const auto add = [&](std::string_view element) {
    rows_.push_back({.element = keep(element), .position = rows_.size()});
    Pace::step(Pace::work_for_bytes(element.size()));
    return rows_.size() < limit;
  };
  if (source.fits<List>()) {
    const auto list = source.as<List>();
    rows_.reserve(std::min(list->size(), limit));
    list->walk(backwards ? ListEnd::right : ListEnd::left, skipped,
               [&](const PackedItem& item) { return add(item.text()); });
  } else if (source.fits<SortedSet>()) {
    const auto set = source.as<SortedSet>();
    rows_.reserve(std::min(set->size(), limit));
    const size_t left = set->size() - std::min(skipped, set->size());
    set->walk(set->all().take(left, !backwards), backwards,
              [&](ScoredMember at) { return add(at.member); });
  } else {
    const auto set = source.as<Set>();
    rows_.reserve(std::min(set->size(), limit));
    size_t seen = 0;
    set->for_each([&](const PackedItem& item) {
      Pace::step();
      if (seen++ >= skipped && rows_.size() < limit) add(item.text());
    });
  }
}

Status SortedElements::weigh(const Call& call, SortOrder& order) {
  for (Row& row : rows_) {
    Pace::step();
    const auto weight = order.by ? order.by->look_up(call, row.element) : PackedItem(row.element);
    if (!weight) continue;
    if (order.is_alphabetic) {
      // An integer's digits may be in the item itself.
      const bool is_fleeting = weight->is_integer() || (order.by && order.by->was_compressed());
      row.text = is_fleeting ? keep(weight->text()) : weight->text();
    } else if (const auto number = parse_weight(*weight)) {
      row.number = *number;
    } else {
      return Status::error("ERR One or more scores can't be converted into double");
    }
  }
  return {};
}

}  // namespace miniredis
