#include "store/compression/recoder.hpp"

#include <algorithm>
#include <cctype>

#include "store/expansion.hpp"
#include "store/hashing.hpp"

namespace miniredis {
namespace {

constexpr size_t keys_per_offer = 256;

/// Of the letters that the key begins with, as in "user:17" or "page/index".
uint64_t prefix_of(std::string_view key, ValueType type) {
  constexpr size_t longest = 32;
  key = key.substr(0, longest);
  const auto is_letter = [](char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; };
  const auto length = static_cast<size_t>(std::ranges::find_if_not(key, is_letter) - key.begin());
  return hash_bytes(key.substr(0, length), static_cast<uint64_t>(type)) | 1;
}

}  // namespace

void Recoder::compress_in(NamespaceSet namespaces) {
  if ((namespaces & ~this->namespaces()) != 0) walked_table_ = cursor_ = 0;
  entries_.compress_in(namespaces);
}

void Recoder::offer_some() {
  for (size_t keys = 0; keys < keys_per_offer && has_more_to_offer(); ++keys) {
    const Table* table = entries_.table(static_cast<TableId>(walked_table_));
    const auto offer = [&](Handle handle) {
      entries_.offer(handle);
      ++keys;
    };
    cursor_ =
        table != nullptr && table->db != Table::flushed ? table->index.scan(cursor_, offer) : 0;
    if (cursor_ == 0) ++walked_table_;
  }
}

std::optional<Scope> Recoder::scope_of(Handle handle) const {
  if (!entries_.pages().is_live(handle)) return std::nullopt;
  const Table& table = entries_.table_of(handle);
  const NamespaceId name_space = entries_.namespace_of(handle);
  if (table.db == Table::flushed || (namespaces() & namespace_bit(name_space)) == 0)
    return std::nullopt;
  return Scope{table.number, name_space};
}

/// To rewrite an entry is to hand it to a running snapshot, which may have enough to do.
bool Recoder::must_stay(Handle handle) const {
  return entries_.must_stay(handle) ||
         (entries_.keeper() != nullptr && entries_.keeper()->is_behind());
}

std::optional<CopiedValue> Recoder::value_to_copy(Handle handle) const {
  const std::optional<Scope> scope = scope_of(handle);
  const std::optional<PlainForm> form = scope ? entries_[handle].plain_form() : std::nullopt;
  if (!form || form->bytes.size() > PlainForm::most_bytes || form->bytes.starts_with("HYLL") ||
      form->elements > PlainForm::most_elements)
    return std::nullopt;
  return CopiedValue{handle, *scope, prefix_of(entries_[handle].key(), form->type), *form};
}

void Recoder::settle(Handle handle) {
  entries_.journal().record(AccessEvent{handle, 0, AccessEvent::Kind::settled});
}

void Recoder::store(const CopiedValue& value) {
  const PlainForm& plain = value.plain;
  const Handle handle = value.handle;
  settle(handle);
  if (value.frame.empty() || scope_of(handle) != value.scope ||
      entries_[handle].plain_form() != plain)
    return;
  if (must_stay(handle)) return entries_.offer(handle);
  const std::optional<DictionaryId> id = dictionaries().admit(value.dictionary);
  if (!id) return;
  const std::string bytes =
      CompressedForm{plain.type, *id, plain.bytes.size(), plain.elements, value.frame}.written();
  std::unique_ptr<Value> displaced;
  entries_.rewrite(handle, value.scope.name_space,
                   {.start = bytes, .size = bytes.size(), .compressed = plain.type},
                   entries_[handle].deadline(), displaced);
  store_.graveyard().bury(std::move(displaced));
}

std::optional<size_t> Recoder::growth_if_expanded(Handle handle) const {
  if (!entries_.pages().is_live(handle) || !entries_[handle].is_compressed() || must_stay(handle))
    return std::nullopt;
  return entries_.growth_if_expanded(handle);
}

void Recoder::expand(Handle handle) { entries_.expand(handle, entries_.namespace_of(handle)); }

std::vector<Scope> Recoder::scopes() const {
  std::vector<Scope> scopes;
  for (int db = 0; db < store_.database_count(); ++db) {
    const Table& table = store_.table(db);
    for (size_t name_space = 0; name_space < entries_.namespaces().size(); ++name_space) {
      if (!table.index.empty() && (namespaces() & namespace_bit(name_space)) != 0 &&
          entries_.namespaces()[name_space].total().keys > 0)
        scopes.push_back({table.number, static_cast<NamespaceId>(name_space)});
    }
  }
  return scopes;
}

}  // namespace miniredis
