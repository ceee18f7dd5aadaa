#include "store/entries.hpp"

#include <bit>

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "store/allocator.hpp"
#include "store/expansion.hpp"
#include "store/mover.hpp"

namespace miniredis {
namespace {

using Kind = AccessEvent::Kind;

static_assert(Entry::bytes_for(Entry::longest_inline_key,
                               Entry::payload_bytes_for(Entry::longest_inline_string),
                               true) <= largest_cell);

uint8_t size_log2(size_t bytes) { return static_cast<uint8_t>(std::bit_width(bytes)); }
uint32_t fingerprint(uint64_t hash) { return static_cast<uint32_t>(hash >> 32); }

size_t long_key_bytes(size_t key_size) {
  if (key_size <= Entry::longest_inline_key) return 0;
  return allocated_size(sizeof(LongKey)) + allocated_size(key_size + 1);
}

}  // namespace

Entries::~Entries() {
  MINIREDIS_ASSERT_COSTLY(accounts_are_right());
  for (const auto& table : tables_) {
    if (!table) continue;
    table->index.for_each([this](Handle handle) {
      delete (*this)[handle].value();
      delete (*this)[handle].long_key();
    });
  }
}

Table* Entries::add_table(int db) {
  for (size_t id = 0; id < max_tables; ++id) {
    if (tables_[id]) continue;
    tables_[id] = std::make_unique<Table>();
    tables_[id]->id = static_cast<TableId>(id);
    tables_[id]->number = ++last_table_number_;
    tables_[id]->db = db;
    index_bytes_ += allocated_size(sizeof(Table));
    return tables_[id].get();
  }
  return nullptr;
}

void Entries::remove_empty_table(Table& table) {
  MINIREDIS_ASSERT(table.index.empty() && table.expiring_keys == 0);
  index_bytes_ -= allocated_size(sizeof(Table));
  tables_[table.id].reset();
}

void Entries::prefetch(Handle handle) const {
  const char* cell = pages_.address(handle);
  __builtin_prefetch(cell);
  __builtin_prefetch(cell + std::min<size_t>(pages_.cell_bytes(handle) - 1, 64));
  __builtin_prefetch(cell + std::min<size_t>(pages_.cell_bytes(handle) - 1, 128));
}

size_t Entries::bytes(Handle handle) const {
  const Entry entry = (*this)[handle];
  size_t total = pages_.cell_bytes(handle);
  if (const LongKey* key = entry.long_key()) total += long_key_bytes(key->text.size());
  if (const Value* value = entry.value()) total += value->bytes();
  return total;
}

size_t Entries::bytes_for_string(size_t key_size, size_t string_size, bool has_deadline) {
  const bool fits = string_size <= Entry::longest_inline_string;
  const size_t in_cell = Entry::bytes_for(
      key_size, fits ? Entry::payload_bytes_for(string_size) : sizeof(void*), has_deadline);
  return Pages::cell_bytes_for(in_cell) + long_key_bytes(key_size) +
         (fits ? 0 : LongString::bytes_for(string_size));
}

size_t Entries::bytes_for_value(size_t key_size, const Value& value, bool has_deadline) {
  const Payload payload{.form = value.cell_form()};
  return payload.form ? bytes_for_string(key_size, payload.bytes_in_cell(), has_deadline)
                      : bytes_for_string(key_size, sizeof(void*), has_deadline) + value.bytes();
}

void Entries::add_to_accounts(Handle handle, size_t bytes) {
  const Group group = pages_.group(handle);
  Tally& tally = tally_of(group);
  ++tally.keys;
  tally.bytes += bytes;
  entry_bytes_ += bytes;
  if (const Entry entry = (*this)[handle]; entry.is_compressed())
    dictionaries_.count_in(entry.compressed_form());
  if (!group.has_deadline) return;
  Table& table = table_of(handle);
  ++table.expiring_keys;
  table.deadline_sum += (*this)[handle].deadline();
}

void Entries::remove_from_accounts(Handle handle, size_t bytes) {
  const Group group = pages_.group(handle);
  Tally& tally = tally_of(group);
  MINIREDIS_ASSERT(tally.keys > 0 && tally.bytes >= bytes);
  --tally.keys;
  tally.bytes -= bytes;
  entry_bytes_ -= bytes;
  if (const Entry entry = (*this)[handle]; entry.is_compressed())
    dictionaries_.count_out(entry.compressed_form());
  if (!group.has_deadline) return;
  Table& table = table_of(handle);
  --table.expiring_keys;
  table.deadline_sum -= (*this)[handle].deadline();
}

/// `key_field` is null if the key is in place already.
void Entries::fill(Entry entry, Entry::Header header, const char* key_field, const Payload& payload,
                   Millis deadline) {
  header.has_deadline = deadline != no_deadline;
  header.is_inline = payload.value == nullptr && !payload.form && !payload.compressed;
  if (payload.form) {
    header.size_or_type = Entry::shape_of(*payload.form);
  } else if (payload.compressed) {
    header.size_or_type = Entry::compressed_shape | static_cast<size_t>(*payload.compressed);
  } else {
    header.size_or_type = header.is_inline ? std::min(payload.size, Entry::size_follows)
                                           : static_cast<size_t>(payload.value->type());
  }
  Entry::store(entry.cell_, header);
  if (header.has_deadline) Entry::store(entry.cell_ + sizeof header, deadline);
  char* const field = entry.payload_field();
  if (key_field != nullptr) std::memcpy(entry.key_field(), key_field, field - entry.key_field());
  if (payload.form) {
    std::memmove(field + 1, payload.form->bytes, payload.form->length);
    return Entry::store(field, payload.form->elements);
  }
  if (payload.compressed) {
    std::memmove(field, payload.start.data(), payload.size);
    return;
  }
  if (!header.is_inline) return Entry::store(field, payload.value);
  const bool size_follows = payload.size >= Entry::size_follows;
  char* const text = size_follows ? field + sizeof(uint16_t) : field;
  const size_t given = payload.start.size();
  if (given > 0 && payload.start.data() != text) std::memmove(text, payload.start.data(), given);
  if (payload.size > given) std::memset(text + given, 0, payload.size - given);
  if (size_follows) Entry::store(field, static_cast<uint16_t>(payload.size));
}

Handle Entries::create(Table& table, NamespaceId name_space, std::string_view key, uint64_t hash,
                       const Payload& payload, Millis deadline) {
  MINIREDIS_ASSERT_COSTLY(hash == this->hash(key) && find(table, key, hash) == no_handle);
  const Group group{.name_space = name_space, .has_deadline = deadline != no_deadline};
  const Handle handle = pages_.allocate(
      group, Entry::bytes_for(key.size(), payload.bytes_in_cell(), group.has_deadline));
  const bool is_long = key.size() > Entry::longest_inline_key;
  const LongKey* long_key = is_long ? new LongKey(key) : nullptr;
  Entry::Header header{};
  header.key_size = is_long ? Entry::longest_inline_key + 1 : key.size();
  header.table = table.id;
  header.mark = new_mark_;
  const bool is_offered = may_be_offered(payload);
  fill((*this)[handle], header, is_long ? reinterpret_cast<const char*>(&long_key) : key.data(),
       payload, deadline);

  index_bytes_ -= table.index.bytes();
  table.index.insert(
      hash, handle, [this](Handle member) { return this->hash((*this)[member].key()); },
      [this](Handle member) { __builtin_prefetch(pages_.address(member)); });
  index_bytes_ += table.index.bytes();

  if (counts_by_hash_slot()) count_in_hash_slot(table, key, 1);
  for (KeyCensus* census : censuses_) census->came((*this)[handle]);
  const size_t size = bytes(handle);
  add_to_accounts(handle, size);
  journal_.record(AccessEvent{handle, fingerprint(hash), Kind::created, group, size_log2(size)});
  if (group.has_deadline) journal_.record(DeadlineEvent{handle, name_space, deadline});
  if (is_offered) offer_if_suitable(handle);
  return handle;
}

Handle Entries::rewrite(Handle handle, NamespaceId name_space, const Payload& payload,
                        Millis deadline, std::unique_ptr<Value>& displaced) {
  const Entry old = (*this)[handle];
  if (keeper_ != nullptr) [[unlikely]]
    keeper_->before_replacing(old);
  const Entry::Header header = old.header();
  const Millis old_deadline = old.deadline();
  const size_t old_size = bytes(handle);
  const Group group{.name_space = name_space, .has_deadline = deadline != no_deadline};
  const size_t wanted =
      Entry::bytes_for(header.key_size, payload.bytes_in_cell(), group.has_deadline);
  const bool stays =
      group == pages_.group(handle) && Pages::cell_bytes_for(wanted) == pages_.cell_bytes(handle);
  const Handle target = stays ? handle : pages_.allocate(group, wanted);

  const bool is_offered = may_be_offered(payload);
  if (old.value() != payload.value) displaced.reset(old.value());
  remove_from_accounts(handle, old_size);
  fill((*this)[target], header, stays ? nullptr : old.key_field(), payload, deadline);
  const size_t size = bytes(target);
  add_to_accounts(target, size);

  if (!stays) {
    follow_move(handle, target);
    pages_.release(handle);
    if (is_offered) offer_if_suitable(target);
    return target;
  }
  if (is_offered) offer_if_suitable(handle);
  if (size_log2(size) != size_log2(old_size)) {
    journal_.record(AccessEvent{handle, 0, Kind::resized, group, size_log2(size)});
  }
  if (deadline != old_deadline) {
    journal_.outdate(handle);
    journal_.record(DeadlineEvent{handle, name_space, deadline});
  }
  return handle;
}

void Entries::offer_if_suitable(Handle handle) {
  const Group group = pages_.group(handle);
  if ((compressed_namespaces_ & namespace_bit(group.name_space)) == 0) return;
  const std::optional<PlainForm> form = (*this)[handle].plain_form();
  if (!form || !form->may_compress()) return;
  offered_bytes_ += form->bytes.size();
  journal_.record(AccessEvent{handle, 0, Kind::offered, group});
}

size_t Entries::growth_if_expanded(Handle handle) const {
  if (!(*this)[handle].is_compressed()) return 0;
  const size_t plain = Expansion::bytes_for((*this)[handle]);
  return plain - std::min(plain, bytes(handle));
}

Handle Entries::expand(Handle handle, NamespaceId name_space) {
  Expansion plain((*this)[handle], dictionaries_);
  Attempt::commit();
  plain.give_up_value();
  std::unique_ptr<Value> nothing_displaced;
  return rewrite(handle, name_space, Payload::of(plain.entry()), plain.entry().deadline(),
                 nothing_displaced);
}

void Entries::remeasure(Handle handle, size_t bytes_before) {
  offer(handle);
  const size_t size = bytes(handle);
  const Group group = pages_.group(handle);
  tally_of(group).bytes += size - bytes_before;
  entry_bytes_ += size - bytes_before;
  if (size_log2(size) != size_log2(bytes_before)) {
    journal_.record(AccessEvent{handle, 0, Kind::resized, group, size_log2(size)});
  }
}

void Entries::count_in_hash_slot(Table& table, std::string_view key, int change) {
  index_bytes_ -= table.bytes();
  table.keys_by_hash_slot.resize(hash_slot_count);
  table.keys_by_hash_slot[hash_slot(key)] += change;
  if (table.index.empty()) table.keys_by_hash_slot = std::vector<uint32_t>();
  index_bytes_ += table.bytes();
}

void Entries::follow_move(Handle from, Handle to) {
  const Entry entry = (*this)[to];
  *table_of(to).index.find(hash(entry.key()), [from](Handle at) { return at == from; }) = to;
  const Group old_group = pages_.group(from);
  const Group group = pages_.group(to);
  journal_.outdate(from);
  journal_.record(
      AccessEvent{to, static_cast<uint32_t>(from), Kind::moved, group, size_log2(bytes(to))});
  if (old_group.has_deadline)
    journal_.record(DeadlineEvent{from, old_group.name_space, no_deadline});
  if (group.has_deadline) journal_.record(DeadlineEvent{to, group.name_space, entry.deadline()});
}

std::unique_ptr<Value> Entries::destroy(Handle handle, uint64_t hash, Kind fate) {
  Table& table = table_of(handle);
  index_bytes_ -= table.index.bytes();
  table.index.erase(hash, handle);
  index_bytes_ += table.index.bytes();
  return release(handle, fate, fingerprint(hash));
}

std::unique_ptr<Value> Entries::destroy_any(Table& table) {
  index_bytes_ -= table.index.bytes();
  const Handle handle = table.index.take_any();
  index_bytes_ += table.index.bytes();
  return release(handle, Kind::freed, 0);
}

std::unique_ptr<Value> Entries::release(Handle handle, Kind fate, uint32_t key_fingerprint) {
  const Entry entry = (*this)[handle];
  if (keeper_ != nullptr) [[unlikely]]
    keeper_->before_replacing(entry);
  remove_from_accounts(handle, bytes(handle));
  if (counts_by_hash_slot()) count_in_hash_slot(table_of(handle), entry.key(), -1);
  for (KeyCensus* census : censuses_) census->goes(entry);
  journal_.outdate(handle);
  journal_.record(AccessEvent{handle, key_fingerprint, fate});
  if (entry.has_deadline())
    journal_.record(DeadlineEvent{handle, namespace_of(handle), no_deadline});
  std::unique_ptr<Value> value(entry.value());
  delete entry.long_key();
  pages_.release(handle);
  return value;
}

bool Entries::compact() {
  const auto has_held_entry = [this](uint32_t page) { return holds_.has_any_on(page); };
  return pages_.compact(has_held_entry, [this](Handle from, Handle to) { follow_move(from, to); });
}

Value* Entries::move_key_and_object(Handle handle, Mover& mover) {
  const Entry entry = (*this)[handle];
  if (must_stay(handle)) return nullptr;
  if (LongKey* key = entry.long_key()) {
    if (mover.must_move(key->text)) MovableString(key->text).swap(key->text);
    Entry::store(entry.key_field(), mover.moved(key));
  }
  if (entry.value() != nullptr)
    Entry::store(entry.payload_field(), entry.value()->move_object(mover));
  return entry.value();
}

bool Entries::accounts_are_right() const {
  std::vector<NamespaceHoldings> namespaces(namespaces_.size());
  size_t entry_bytes = 0;
  size_t cell_bytes = 0;
  size_t index_bytes = 0;
  Dictionaries::Totals compressed;
  bool tables_are_right = true;
  for (const auto& table : tables_) {
    if (!table) continue;
    size_t expiring_keys = 0;
    __int128_t deadline_sum = 0;
    index_bytes += allocated_size(sizeof(Table)) + table->bytes();
    table->index.for_each([&](Handle handle) {
      const Entry entry = (*this)[handle];
      NamespaceHoldings& name_space = namespaces[namespace_of(handle)];
      Tally& tally = entry.has_deadline() ? name_space.expiring : name_space.lasting;
      tally = tally + Tally{1, bytes(handle)};
      entry_bytes += bytes(handle);
      cell_bytes += pages_.cell_bytes(handle);
      if (entry.is_compressed()) {
        ++compressed.values;
        compressed.plain_bytes += entry.compressed_form().plain_size;
        compressed.compressed_bytes += entry.compressed_form().bytes();
      }
      if (!entry.has_deadline()) return;
      ++expiring_keys;
      deadline_sum += entry.deadline();
    });
    tables_are_right &=
        expiring_keys == table->expiring_keys && deadline_sum == table->deadline_sum;
  }
  return tables_are_right && namespaces == namespaces_ && entry_bytes == entry_bytes_ &&
         cell_bytes == pages_.live_bytes() && index_bytes == index_bytes_ &&
         compressed == dictionaries_.totals();
}

}  // namespace miniredis
