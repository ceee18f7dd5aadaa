#include "store/expansion.hpp"

#include "store/allocator.hpp"
#include "store/entries.hpp"

namespace miniredis {
namespace {

/// What it would have in its cell, with no bytes yet. Nothing if it would need a Value.
std::optional<Payload> plain_payload_for(const CompressedForm& form) {
  if (form.type == ValueType::string) {
    if (form.plain_size > Entry::longest_inline_string) return std::nullopt;
    return Payload{.size = form.plain_size};
  }
  if (!CellForm::holds(form.plain_size, form.elements)) return std::nullopt;
  return Payload{.form = CellForm{nullptr, static_cast<uint16_t>(form.plain_size),
                                  static_cast<uint8_t>(form.elements), form.type}};
}

}  // namespace

Expansion::Expansion(const CompressedForm& form, const Dictionaries& dictionaries,
                     Entry::Header header, const char* key_field, Millis deadline) {
  const std::optional<Payload> in_cell = plain_payload_for(form);
  const size_t size = Entry::bytes_for(
      header.key_size, in_cell ? in_cell->bytes_in_cell() : sizeof(void*), deadline != no_deadline);
  cell_ = std::make_unique_for_overwrite<char[]>(size);
  Payload payload = in_cell.value_or(Payload());
  char* bytes = nullptr;
  if (in_cell) {
    bytes = cell_.get() + size - form.plain_size;
    if (payload.form) payload.form->bytes = reinterpret_cast<uint8_t*>(bytes);
    if (!payload.form) payload.start = {bytes, form.plain_size};
  } else if (form.type == ValueType::string) {
    auto string = std::make_unique<LongString>("", form.plain_size);
    bytes = string->contents().data();
    value_ = std::move(string);
  } else {
    value_ = make_packed_hash(form.plain_size, form.elements, bytes);
  }
  dictionaries.expand(form, bytes);
  payload.value = value_.get();
  Entries::fill(entry(), header, key_field, payload, deadline);
}

size_t Expansion::bytes_for(Entry compressed) {
  const CompressedForm form = compressed.compressed_form();
  const auto as_string = [&](size_t size) {
    return Entries::bytes_for_string(compressed.key().size(), size, compressed.has_deadline());
  };
  if (form.type == ValueType::string) return as_string(form.plain_size);
  const std::optional<Payload> in_cell = plain_payload_for(form);
  return in_cell ? as_string(in_cell->bytes_in_cell())
                 : as_string(sizeof(void*)) + packed_hash_bytes(form.plain_size);
}

}  // namespace miniredis
