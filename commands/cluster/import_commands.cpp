// The subcommands that a giver sends its taker. As commands, they wait for memory like any write.

#include <algorithm>

#include "commands/families.hpp"
#include "commands/growth.hpp"
#include "keyspace/cluster/cluster.hpp"
#include "keyspace/cluster/migration/import_protocol.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

using namespace flag;

constexpr Status import_out_of_order = Status::error("ERR The pieces of a key are out of order");
/// Keeps a sum of such sizes from overflowing.
constexpr int64_t largest_imported_value = int64_t{1} << 46;

template <Status (*handler)(Call&, Taker&, Intake&)>
Status in_hand_over(Call& call) {
  Cluster* cluster = call.engine().cluster();
  Intake* intake = cluster != nullptr ? cluster->intake_of(call.session()) : nullptr;
  if (intake == nullptr || call.origin() != Origin::client)
    return Status::error("ERR Only a node that is handing over slots can send this");
  const Status status = handler(call, cluster->taker(), *intake);
  if (status.kind() != Status::Kind::needs_memory)
    intake->has_waited = status.kind() == Status::Kind::postponed;
  return status;
}

Status wait_once(Call& call, const Intake& intake) {
  if (intake.has_waited) {
    call.reply().simple(import_is_pending);
    return {};
  }
  call.engine().cluster()->territory().wait(call.session());
  return Status(Status::Kind::postponed);
}

/// Room for the whole value is asked for at every step: a key that cannot fit is refused before it
/// has been sent, and clients cannot take the room meanwhile.
Status reserve_arrival(Call& call, const Taker& taker, const Intake& intake, const Slot& slot,
                       size_t memory) {
  const size_t others = taker.arriving_memory() - (intake.arrival ? intake.arrival->memory : 0);
  return call.reserve(slot, others + memory - std::min(memory, slot.bytes()));
}

Status import_piece(Call& call, Taker& taker, Intake& intake) {
  const auto stated = call.integer_between(call.arg(3), 0, largest_imported_value);
  if (!stated) return stated.error();
  const auto offset = call.integer(4);
  if (!offset) return offset.error();
  const ValuePieces* earlier = intake.arrival ? intake.arrival->pieces.get() : nullptr;
  if (*offset != 0 && (earlier == nullptr || earlier->size() != static_cast<uint64_t>(*offset)))
    return import_out_of_order;
  const size_t memory = std::max<size_t>(*stated, *offset + call.arg(5).size());
  Slot slot = call.look(call.arg(2));
  if (const Status room = reserve_arrival(call, taker, intake, slot, memory); !room) return room;

  if (*offset == 0) {
    taker.begin_arrival(intake, memory);
    // An older copy that has been saved must be in any later snapshot too.
    if (!intake.saved_by) slot.erase();
  }
  intake.arrival->memory = memory;
  intake.arrival->pieces->add(call.arg(5));
  call.reply().ok();
  return {};
}

Status import_key(Call& call, Taker& taker, Intake& intake) {
  const auto unix_deadline = call.integer_between(call.arg(3), 0, INT64_MAX);
  if (!unix_deadline) return unix_deadline.error();
  if (!intake.arrival) return import_out_of_order;
  Arrival& arrival = *intake.arrival;
  Slot slot = call.look(call.arg(2));
  if (arrival.pieces) taker.build(arrival);
  if (!arrival.built) {
    const Status room = reserve_arrival(call, taker, intake, slot, arrival.memory);
    return room ? wait_once(call, intake) : room;
  }
  std::unique_ptr<Value>& value = arrival.built->value;
  if (!value) return call.fail("ERR Cannot build a large key: " + arrival.built->error);

  const Millis deadline = *unix_deadline == 0 ? no_deadline : call.from_unix(*unix_deadline);
  if (deadline != no_deadline && deadline <= call.now()) {
    slot.erase();
  } else {
    const Status room = call.reserve(slot, growth_as_value(slot, *value, deadline != no_deadline));
    if (!room) return room;
    slot.set(std::move(value), deadline, Change::generic("restore"));
  }
  taker.drop_arrival(intake);
  call.reply().ok();
  return {};
}

Status import_save(Call& call, Taker& taker, Intake& intake) {
  using Save = Intake::Save;
  if (intake.save == Save::none && !call.settings().save.empty()) taker.save(intake);
  if (intake.save == Save::running) return wait_once(call, intake);
  if (std::exchange(intake.save, Save::none) == Save::failed)
    return Status::error("ERR it cannot save its snapshot");
  // The disk may have filled up since the offer.
  if (!call.engine().cluster()->membership().prove_saved())
    return call.fail("ERR " + std::string(taker_cannot_write));
  call.reply().ok();
  return {};
}

constexpr Command import_subcommands[] = {
    {.name = "import-piece",
     .arity = exactly(6),
     .flags = admin | no_script | no_multi | writes | grows | sizes_itself,
     .run = in_hand_over<import_piece>,
     .usage = "name memory offset bytes",
     .summary = "Between nodes only: brings a piece of a large key."},
    {.name = "import-key",
     .arity = exactly(4),
     .flags = admin | no_script | no_multi | writes | grows | sizes_itself,
     .run = in_hand_over<import_key>,
     .usage = "name unix-time-milliseconds",
     .summary = "Between nodes only: makes a key of the pieces."},
    {.name = "import-save",
     .arity = exactly(2),
     .flags = admin | no_script | no_multi,
     .run = in_hand_over<import_save>,
     .summary = "Between nodes only: saves the keys that have arrived."},
};

constexpr Command import_rows[] = {{.name = "cluster", .subcommands = import_subcommands}};

}  // namespace

void add_import_commands(CommandTable& table) { table.add("cluster", import_rows); }

}  // namespace miniredis
