#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "store/compressed_form.hpp"

struct ZSTD_DCtx_s;
struct ZSTD_DDict_s;

namespace miniredis {

/// A trained dictionary. It never changes, so the keyspace and the compressor share it.
class Dictionary {
 public:
  /// Throws std::bad_alloc.
  Dictionary(uint64_t number, std::string contents);
  Dictionary(const Dictionary&) = delete;
  Dictionary& operator=(const Dictionary&) = delete;
  ~Dictionary();

  /// No other has had it.
  uint64_t number() const { return number_; }
  std::string_view contents() const { return contents_; }
  size_t bytes() const;

 private:
  friend class Dictionaries;

  uint64_t number_;
  std::string contents_;
  ZSTD_DDict_s* tables_;
};

/// The dictionaries that stored values use, how many use each, and the means to expand them.
class Dictionaries {
 public:
  static constexpr size_t capacity = UINT8_MAX;

  struct Totals {
    size_t values = 0;
    size_t plain_bytes = 0;
    size_t compressed_bytes = 0;

    friend bool operator==(const Totals&, const Totals&) = default;
  };

  /// For a value that is about to be stored. Null has an id too. Nothing if there is no room.
  std::optional<DictionaryId> admit(const std::shared_ptr<const Dictionary>& dictionary);
  void count_in(const CompressedForm& form);
  void count_out(const CompressedForm& form);
  /// Lets go of those that no value uses, and returns their numbers.
  std::vector<uint64_t> drop_unused();
  /// For a copy of a value, which may outlive it but is not in the totals.
  void hold(DictionaryId id) { ++uses_[id].values; }
  void let_go(DictionaryId id) { --uses_[id].values; }

  /// `into` has room for the plain size.
  void expand(const CompressedForm& form, char* into) const;

  const Totals& totals() const { return totals_; }
  size_t count() const;
  bool empty() const { return !context_; }
  /// Without the dictionaries themselves, which the compressor counts.
  size_t bytes() const;

 private:
  struct Use {
    std::shared_ptr<const Dictionary> dictionary;
    size_t values = 0;
  };
  struct FreeContext {
    void operator()(ZSTD_DCtx_s* context) const;
  };

  std::vector<Use> uses_;  ///< By id.
  std::unique_ptr<ZSTD_DCtx_s, FreeContext> context_;
  Totals totals_;
};

}  // namespace miniredis
