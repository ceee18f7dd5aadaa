#pragma once

#include <map>
#include <optional>
#include <system_error>

#include "store/evacuation.hpp"
#include "store/snapshot/files.hpp"
#include "store/store.hpp"

namespace miniredis {

/// What a `MemoryFolder` holds, and the step at which it fails.
struct FolderState {
  std::map<std::string, std::string> files;
  std::vector<std::string> steps;
  std::string failing_step;
  int open_temporaries = 0;

  void step(const std::string& name) {
    if (name == failing_step) throw std::system_error(ENOSPC, std::generic_category(), name);
    if (steps.empty() || steps.back() != name) steps.push_back(name);
  }
};

std::unique_ptr<SnapshotFolder> memory_folder(FolderState& state);

/// A value's whole contents, in an order that does not depend on its layout.
std::string describe(const Value* value, std::string_view string);
std::string describe(Entry entry);

/// A store, and random changes to it of every kind.
struct RandomStore : StoreObserver {
  static constexpr int databases = 3;

  explicit RandomStore(uint64_t seed) : random(seed) {}
  void changed(int /*db*/, std::string_view /*key*/, Change /*change*/) override {}
  void replacing(int /*db*/, int /*other*/) override {}

  /// Adds `elements` to the key, or if it is missing to a new one of this type.
  void grow(Slot& slot, ValueType type, size_t elements);
  void add_key();
  void change_something();
  /// One step of moving every block, over and over.
  void move_something();

  Random random;
  Store store{{.databases = databases, .seed = 7}, *this};
  std::optional<Evacuation> evacuation;
};

}  // namespace miniredis
