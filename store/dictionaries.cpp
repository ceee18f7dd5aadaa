#include "store/dictionaries.hpp"

#include <zstd.h>

#include <algorithm>
#include <new>
#include <utility>

#include "base/assert.hpp"

namespace miniredis {

Dictionary::Dictionary(uint64_t number, std::string contents)
    : number_(number),
      contents_(std::move(contents)),
      tables_(ZSTD_createDDict_byReference(contents_.data(), contents_.size())) {
  if (tables_ == nullptr) throw std::bad_alloc();
}

Dictionary::~Dictionary() { ZSTD_freeDDict(tables_); }

size_t Dictionary::bytes() const { return contents_.capacity() + ZSTD_sizeof_DDict(tables_); }

void Dictionaries::FreeContext::operator()(ZSTD_DCtx* context) const { ZSTD_freeDCtx(context); }

std::optional<DictionaryId> Dictionaries::admit(
    const std::shared_ptr<const Dictionary>& dictionary) {
  if (!context_) {
    context_.reset(ZSTD_createDCtx());
    if (!context_) return std::nullopt;
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_format, ZSTD_f_zstd1_magicless);
    uses_.resize(1);
  }
  auto use = std::ranges::find(uses_, dictionary, &Use::dictionary);
  if (use == uses_.end()) {
    use =
        std::find_if(uses_.begin() + 1, uses_.end(), [](const Use& at) { return !at.dictionary; });
    if (use == uses_.end() && uses_.size() > capacity) return std::nullopt;
    if (use == uses_.end()) use = uses_.emplace(use);
    use->dictionary = dictionary;
  }
  return static_cast<DictionaryId>(use - uses_.begin());
}

void Dictionaries::count_in(const CompressedForm& form) {
  ++uses_[form.dictionary].values;
  ++totals_.values;
  totals_.plain_bytes += form.plain_size;
  totals_.compressed_bytes += form.bytes();
}

void Dictionaries::count_out(const CompressedForm& form) {
  MINIREDIS_ASSERT(uses_[form.dictionary].values > 0);
  --uses_[form.dictionary].values;
  --totals_.values;
  totals_.plain_bytes -= form.plain_size;
  totals_.compressed_bytes -= form.bytes();
}

std::vector<uint64_t> Dictionaries::drop_unused() {
  std::vector<uint64_t> numbers;
  for (Use& use : uses_) {
    if (use.dictionary && use.values == 0)
      numbers.push_back(std::exchange(use.dictionary, nullptr)->number());
  }
  if (std::ranges::all_of(uses_, [](const Use& use) { return use.values == 0; }))
    *this = Dictionaries();
  return numbers;
}

void Dictionaries::expand(const CompressedForm& form, char* into) const {
  const Dictionary* dictionary = uses_[form.dictionary].dictionary.get();
  const size_t size = ZSTD_decompress_usingDDict(
      context_.get(), into, form.plain_size, form.frame.data(), form.frame.size(),
      dictionary != nullptr ? dictionary->tables_ : nullptr);
  MINIREDIS_ASSERT(size == form.plain_size);
}

size_t Dictionaries::count() const {
  return std::ranges::count_if(uses_, [](const Use& use) { return use.dictionary != nullptr; });
}

size_t Dictionaries::bytes() const {
  return ZSTD_sizeof_DCtx(context_.get()) + uses_.capacity() * sizeof(Use);
}

}  // namespace miniredis
