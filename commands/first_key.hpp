#pragma once

#include <optional>

#include "keyspace/core/call.hpp"

namespace miniredis {

/// Calls `serve(slot)` for the first of the keys that exists, which must hold a T. If there is
/// none, it waits until the deadline, or without one replies with a null array.
template <class T, class Serve>
Status serve_first_key(Call& call, Words keys, std::optional<Millis> deadline, Serve serve) {
  // A client that was waiting takes only from the key at which its turn has come.
  const auto ready = call.ready_key();
  for (const std::string_view key : ready ? Words(&*ready, 1) : keys) {
    Slot slot = call.write(key);
    if (!slot.fits<T>()) return errors::wrong_type;
    if (!slot.exists()) continue;
    serve(slot);
    return {};
  }
  if (deadline && call.may_block()) return call.block({keys, T::kind, *deadline});
  call.reply().null_array();
  return {};
}

}  // namespace miniredis
