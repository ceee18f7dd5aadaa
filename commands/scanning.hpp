#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include "keyspace/core/call.hpp"

namespace miniredis {

/// What SCAN, HSCAN, SSCAN and ZSCAN were asked for.
struct ScanRequest {
  uint64_t cursor = 0;
  uint64_t count = 10;
  std::optional<std::string_view> pattern;
  std::optional<std::string_view> type;  ///< SCAN only.
};

/// One reply of a scan. Offer it every member that a step visits: it counts them and writes those
/// that match.
class ScanPage {
 public:
  ScanPage(Reply reply, const ScanRequest& request) : reply_(reply), request_(request) {}

  void add(std::string_view member);
  void add(std::string_view member, std::string_view value);
  /// Scores are strings here, in RESP3 too.
  void add(std::string_view member, double score);
  /// Counts a member that the caller has filtered out.
  void skip() { ++visited_; }

  /// Calls `step(cursor, *this)`, which visits a few members and returns the next cursor or 0,
  /// until COUNT members are seen or ten times as many steps are made. Then completes the reply.
  template <class Step>
  void fill(Step step) {
    uint64_t cursor = request_.cursor;
    uint64_t steps = 0;
    const Aside aside(*this, Aside::Use::scratch);
    do {
      cursor = step(cursor, *this);
      Pace::step(std::exchange(work_, 0));
    } while (cursor != 0 && visited_ < request_.count && ++steps / 10 < request_.count);
    finish(cursor);
  }

  size_t bytes() const { return elements_.capacity(); }

  /// Completes the reply with the cursor to go on from.
  void finish(uint64_t cursor);

 private:
  bool accepts(std::string_view member);
  void write(std::string_view element);

  Reply reply_;
  const ScanRequest& request_;
  OutputBuffer elements_;  ///< Kept aside, since the cursor comes first but is known last.
  uint64_t visited_ = 0;
  size_t written_ = 0;
  size_t work_ = 0;  ///< For long members. A step must not pause in the middle of a bucket.
};

enum class ScanOf : bool { members, keys };

/// MATCH, COUNT and, for keys, TYPE.
Result<ScanRequest> parse_scan_options(uint64_t cursor, Arguments options, ScanOf what);

constexpr size_t members_per_scan_step = 4;

/// The whole of HSCAN, SSCAN or ZSCAN. `step(collection, cursor, page)` adds one bucket's members
/// to the page and returns the next cursor. A packed collection adds them all and returns 0.
template <class T, class Step>
Status scan_collection(Call& call, Step step) {
  const auto cursor = parse_scan_cursor(call.arg(2));
  if (!cursor) return cursor.error();
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<T>()) return errors::wrong_type;
  if (!slot.exists()) {
    ScanPage(call.reply(), {}).finish(0);
    return {};
  }
  const auto request = parse_scan_options(*cursor, call.args_from(3), ScanOf::members);
  if (!request) return request.error();
  const auto collection = slot.as<T>();
  ScanPage(call.reply(), *request).fill([&](uint64_t at, ScanPage& page) -> uint64_t {
    Pace::step(members_per_scan_step);
    return step(*collection, at, page);
  });
  return {};
}

}  // namespace miniredis
