#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "keyspace/core/batch.hpp"
#include "keyspace/core/status.hpp"
#include "store/change.hpp"
#include "store/handle.hpp"

namespace miniredis {

class Call;
struct Session;

/// What the gate says of a command. Nothing lets it go on. An error refuses it; `postponed` has it
/// screened again when its session is resumed; and ok means that a part has taken it over.
using Decision = std::optional<Status>;
constexpr Decision pass = std::nullopt;

inline Decision unless_ok(Status status) { return status ? pass : Decision(status); }

/// Something that the keyspace does besides running commands on its data. This is all that the core
/// knows of it. A part that is off is only ticked.
class Part {
 public:
  virtual ~Part() = default;

  bool is_on() const { return is_on_; }

  /// For each command of a client or a script, in the gate's order.
  virtual Decision screen(Call& call) = 0;
  /// Drops every reference to a session that is about to be removed.
  virtual void forget(Session& session) = 0;
  /// An EXEC was refused, perhaps before this part saw it. Its transaction and watches are over.
  virtual void transaction_refused(Session& /*session*/) {}

  /// `writer` is the client that changed it, or 0.
  virtual void key_changed(int /*db*/, std::string_view /*key*/, Change /*change*/,
                           ClientId /*writer*/) {}
  virtual void database_replaced() {}

  /// `hz` times a second.
  virtual void tick() = 0;
  /// Before and after the resumed sessions run, at the end of a turn.
  virtual void resume_waiters() {}
  virtual void end_turn() = 0;
  /// For what cannot wait for a tick.
  virtual std::optional<Millis> next_wake_up() const { return std::nullopt; }
  virtual void wake_up() {}

  virtual bool has_work() const = 0;
  /// Some tens of microseconds of it.
  virtual void work_some() = 0;

 protected:
  void set_on(bool is_on) { is_on_ = is_on; }

 private:
  bool is_on_ = true;
};

/// The parts, in the order in which they screen commands and hear news.
class Parts {
 public:
  void add(Part& part) { all_.push_back(&part); }
  const std::vector<Part*>& all() const { return all_; }

  /// Calls a member of those that are on.
  template <class Member, class... Arguments>
  void tell(Member member, Arguments&&... arguments) const {
    for (Part* part : all_) {
      if (part->is_on()) (part->*member)(arguments...);
    }
  }

  /// The last one first, since its work may be what clients wait for. Null if none has any.
  Part* next_with_work() const {
    for (size_t left = all_.size(); left > 0; --left) {
      if (Part* part = all_[left - 1]; part->is_on() && part->has_work()) return part;
    }
    return nullptr;
  }

 private:
  std::vector<Part*> all_;
};

}  // namespace miniredis
