#include "tests/store/snapshot/fixture.hpp"

#include <algorithm>

#include "store/types/any_value.hpp"
#include "store/types/event_stream.hpp"
#include "store/types/hash.hpp"
#include "store/types/list.hpp"
#include "store/types/set.hpp"
#include "store/types/sorted_set.hpp"

namespace miniredis {
namespace {

using std::to_string;

class MemoryInput final : public InputFile {
 public:
  explicit MemoryInput(std::string_view bytes) : rest_(bytes), size_(bytes.size()) {}

  uint64_t size() const override { return size_; }
  size_t read(std::span<char> into) override {
    const size_t count = rest_.copy(into.data(), std::min<size_t>(into.size(), 70'001));
    rest_.remove_prefix(count);
    return count;
  }

 private:
  std::string_view rest_;
  size_t size_;
};

class MemoryTemporary final : public TemporaryFile {
 public:
  explicit MemoryTemporary(FolderState& state) : state_(state) { ++state_.open_temporaries; }
  ~MemoryTemporary() override { --state_.open_temporaries; }

  void write(std::string_view bytes) override {
    state_.step("write");
    bytes_ += bytes;
  }
  void sync() override { state_.step("sync"); }
  void rename_to(const std::string& name) override {
    state_.step("rename");
    state_.files[name] = bytes_;
  }

 private:
  FolderState& state_;
  std::string bytes_;
};

class MemoryFolder final : public SnapshotFolder {
 public:
  explicit MemoryFolder(FolderState& state) : state_(state) {}

  std::unique_ptr<InputFile> open(const std::string& name) override {
    state_.step("open");
    if (!state_.files.contains(name)) return nullptr;
    return std::make_unique<MemoryInput>(state_.files[name]);
  }
  std::unique_ptr<TemporaryFile> create_temporary() override {
    state_.step("create");
    return std::make_unique<MemoryTemporary>(state_);
  }
  void sync() override { state_.step("sync folder"); }
  std::vector<std::string> remove_leftovers() override { return {}; }

 private:
  FolderState& state_;
};

std::string text_of(StreamId id) { return to_string(id.millis) + "-" + to_string(id.sequence); }

void describe_stream(const EventStream& stream, std::vector<std::string>& parts) {
  const EventStream::History& history = stream.history();
  parts.push_back(text_of(history.last_id) + text_of(history.max_deleted_id) +
                  to_string(history.entries_added));
  stream.walk({}, [&](const StreamEntry& entry) {
    parts.push_back(text_of(entry.id()));
    entry.for_each_field([&](auto name, auto value) { parts.back().append(name).append(value); });
    return true;
  });
  for (const auto& [name, group] : stream.groups()) {
    parts.push_back(std::string(name) + text_of(group.last_delivered) +
                    to_string(group.entries_read.value_or(-1)));
    for (const auto& [consumer, state] : group.consumers()) {
      parts.push_back(std::string(consumer) + to_string(state.seen_at));
    }
    group.walk_pending({}, nullptr, [&](const PendingEntry& entry) {
      parts.push_back(text_of(entry.id) + std::string(entry.owner->name()) +
                      to_string(entry.delivered_at) + to_string(entry.deliveries));
      return true;
    });
  }
}

void add_entry(EventStream& stream, const std::string& word, Random& random) {
  const StreamId last = stream.history().last_id;
  const StreamId id = random.below(2) == 0 ? StreamId{last.millis + 1 + random.below(99999), 0}
                                           : StreamId{last.millis, last.sequence + 1};
  const std::array<std::string_view, 4> fields{"f", word, word, "7"};
  stream.append(id, std::span(fields).first(random.below(4) == 0 ? 4 : 2), {4096, 100});
  ConsumerGroup& group = stream.group(to_string(random.below(2)));
  group.set_pending({id, &group.consumer(to_string(random.below(3))), 1000, 2});
  stream.advance(group, id);
  if (random.below(9) == 0) stream.erase(id);
}

}  // namespace

std::unique_ptr<SnapshotFolder> memory_folder(FolderState& state) {
  return std::make_unique<MemoryFolder>(state);
}

std::string describe(Entry entry) {
  if (entry.value() == nullptr && !entry.has_cell_form()) return std::string(entry.string());
  return with_value(entry, [](const Value& value) { return describe(&value, ""); });
}

std::string describe(const Value* value, std::string_view string) {
  if (value == nullptr) return std::string(string);
  std::vector<std::string> parts;
  const auto add = [&](const PackedItem& item) { parts.emplace_back(item.text()); };
  switch (value->type()) {
    case ValueType::string: {
      const auto text = static_cast<const LongString*>(value)->contents();
      return {text.begin(), text.end()};
    }
    case ValueType::list:
      static_cast<const List*>(value)->for_each(add);
      break;
    case ValueType::set:
      static_cast<const Set*>(value)->for_each(add);
      std::ranges::sort(parts);
      break;
    case ValueType::hash:
      static_cast<const Hash*>(value)->for_each([&](std::string_view field, std::string_view text) {
        parts.push_back(std::string(field) + "=" + std::string(text));
      });
      std::ranges::sort(parts);
      break;
    case ValueType::zset:
      static_cast<const SortedSet*>(value)->for_each([&](ScoredMember scored) {
        parts.push_back(to_string(scored.score) + std::string(scored.member));
      });
      break;
    case ValueType::stream:
      describe_stream(*static_cast<const EventStream*>(value), parts);
  }
  std::string text(name_of(value->type()));
  for (const std::string& part : parts) text += " " + part;
  return text;
}

void RandomStore::grow(Slot& slot, ValueType type, size_t elements) {
  if (slot.exists()) type = slot.type();
  if (type == ValueType::string) {
    const size_t size = slot.string().value_or("").size() + elements * elements;
    const std::span<char> text = slot.edit_string(size, Change::unannounced());
    text[0] = text.back() = text[random.below(size)] = static_cast<char>(random.next());
    return;
  }
  for (; elements > 0; --elements) {
    const std::string word = to_string(static_cast<int64_t>(random.next()) >> random.below(64)) +
                             std::string(random.below(2) * random.below(60), 'x');
    if (type == ValueType::list) slot.edit<List>()->push(ListEnd::left, std::string_view(word));
    if (type == ValueType::set) slot.edit<Set>()->add(std::string_view(word), {});
    if (type == ValueType::hash) slot.edit<Hash>()->set(word, to_string(elements), {});
    if (type == ValueType::stream) add_entry(*slot.edit<EventStream>(), word, random);
    if (type != ValueType::zset) continue;
    const auto set = slot.edit<SortedSet>();
    const double score = static_cast<double>(random.below(99)) / 4;
    if (!set->score_of(word)) set->insert({score, word}, {128, 64});
  }
}

void RandomStore::add_key() {
  const std::string key = to_string(random.below(600));
  Slot slot = store.find(static_cast<int>(random.below(databases)), key, Lookup::write);
  const bool is_large = !slot.exists() && random.below(50) == 0;
  grow(slot, static_cast<ValueType>(random.below(6)), is_large ? 1500 : 1 + random.below(8));
}

void RandomStore::move_something() {
  if (!evacuation || evacuation->is_finished()) evacuation.emplace(store, Mover::of_everything());
  evacuation->work_some();
}

void RandomStore::change_something() {
  const auto any_db = [&] { return static_cast<int>(random.below(databases)); };
  const std::string key = to_string(random.below(600));
  const std::string other_key = "0" + key;
  Slot slot = store.find(any_db(), key, Lookup::write);
  const uint64_t choice = random.below(400);
  if (choice == 0) {
    store.flush(any_db());
  } else if (choice < 5) {
    store.swap(any_db(), any_db());
  } else if (choice < 200 || !slot.exists()) {
    add_key();
  } else if (choice < 250) {
    slot.erase();
  } else if (choice < 300) {
    slot.set_string(key, no_deadline, Change::unannounced());
  } else if (choice < 350) {
    slot.set_deadline(static_cast<Millis>(1'000'000 + choice), Change::unannounced());
  } else {
    Slot target = store.find(any_db(), other_key, Lookup::write);
    slot.move_to(target);
    if (choice % 2 == 0) grow(target, ValueType::string, 1);
  }
}

}  // namespace miniredis
