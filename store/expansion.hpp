#pragma once

#include <memory>
#include <optional>

#include "store/dictionaries.hpp"
#include "store/entry.hpp"

namespace miniredis {

/// A compressed entry as it would be if it were plain, for as long as somebody reads it. It is in
/// no table, so only its contents mean anything.
class Expansion {
 public:
  Expansion(Entry compressed, const Dictionaries& dictionaries)
      : Expansion(compressed.compressed_form(), dictionaries, compressed.header(),
                  compressed.key_field(), compressed.deadline()) {}
  /// With an empty key, and no deadline.
  Expansion(const CompressedForm& form, const Dictionaries& dictionaries)
      : Expansion(form, dictionaries, {}, nullptr, no_deadline) {}

  Entry entry() const { return Entry(cell_.get()); }
  /// For the store to keep. The entry goes on pointing to it.
  void give_up_value() { static_cast<void>(value_.release()); }

  /// As `Entries::bytes`, if it were stored.
  static size_t bytes_for(Entry compressed);

 private:
  Expansion(const CompressedForm& form, const Dictionaries& dictionaries, Entry::Header header,
            const char* key_field, Millis deadline);

  std::unique_ptr<char[]> cell_;
  std::unique_ptr<Value> value_;
};

/// An entry's contents, whether it is compressed or not.
class PlainEntry {
 public:
  PlainEntry(Entry entry, const Dictionaries& dictionaries)
      : entry_(entry.is_compressed() ? expansion_.emplace(entry, dictionaries).entry() : entry) {}

  Entry get() const { return entry_; }

 private:
  std::optional<Expansion> expansion_;
  Entry entry_;
};

}  // namespace miniredis
