#include "store/compression/codec.hpp"

#include <zdict.h>
#include <zstd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <new>

namespace miniredis {
namespace {

/// Enough to reach all of a dictionary from the end of a long record.
constexpr unsigned window_bits = 18;
constexpr size_t usual_record_bytes = 1024;
constexpr unsigned most_idle_jobs = 32;

ZSTD_compressionParameters parameters_for(Level level, size_t dictionary_bytes) {
  ZSTD_compressionParameters chosen =
      ZSTD_getCParams(static_cast<int>(level), usual_record_bytes, dictionary_bytes);
  const auto bits = static_cast<unsigned>(std::bit_width(dictionary_bytes - 1));
  chosen.windowLog = window_bits;
  chosen.hashLog = std::clamp(level == Level::quick ? bits - 1 : bits, 12U, 17U);
  chosen.chainLog = chosen.hashLog - (level == Level::quick ? 1 : 0);
  return chosen;
}

}  // namespace

void Encoder::Free::operator()(ZSTD_CDict* tables) const { ZSTD_freeCDict(tables); }

size_t Encoder::bytes() const { return ZSTD_sizeof_CDict(tables_.get()); }

void Encoder::age() {
  if (tables_ && ++idle_jobs_ > most_idle_jobs) tables_.reset();
}

const ZSTD_CDict* Encoder::tables_for(Level level) {
  idle_jobs_ = 0;
  if (tables_ && level == level_) return tables_.get();
  const std::string_view contents = dictionary_->contents();
  tables_.reset(ZSTD_createCDict_advanced(contents.data(), contents.size(), ZSTD_dlm_byRef,
                                          ZSTD_dct_auto, parameters_for(level, contents.size()),
                                          ZSTD_customMem{}));
  if (!tables_) throw std::bad_alloc();
  level_ = level;
  return tables_.get();
}

void Codec::Free::operator()(ZSTD_CCtx* context) const { ZSTD_freeCCtx(context); }

std::string_view Codec::compress(std::string_view bytes, Encoder* encoder, Level level,
                                 size_t most_bytes) {
  if (!context_) context_.reset(ZSTD_createCCtx());
  if (!context_) throw std::bad_alloc();
  ZSTD_CCtx* const context = context_.get();
  ZSTD_CCtx_reset(context, ZSTD_reset_session_and_parameters);
  ZSTD_CCtx_setParameter(context, ZSTD_c_format, ZSTD_f_zstd1_magicless);
  ZSTD_CCtx_setParameter(context, ZSTD_c_contentSizeFlag, 0);
  ZSTD_CCtx_setParameter(context, ZSTD_c_dictIDFlag, 0);
  ZSTD_CCtx_setParameter(context, ZSTD_c_windowLog, window_bits);
  if (encoder != nullptr) {
    ZSTD_CCtx_refCDict(context, encoder->tables_for(level));
  } else {
    ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, static_cast<int>(level));
    ZSTD_CCtx_setParameter(context, ZSTD_c_hashLog, 15);
    ZSTD_CCtx_setParameter(context, ZSTD_c_chainLog, 14);
  }
  // zstd wants some room to spare, even for a frame that fits.
  frame_.resize(std::max(frame_.size(), most_bytes + 64));
  const size_t size =
      ZSTD_compress2(context, frame_.data(), most_bytes + 64, bytes.data(), bytes.size());
  return ZSTD_isError(size) != 0 || size > most_bytes ? "" : std::string_view(frame_.data(), size);
}

size_t Codec::bytes() const { return ZSTD_sizeof_CCtx(context_.get()) + frame_.capacity(); }

std::string train_dictionary(std::string_view samples, const std::vector<size_t>& sizes,
                             size_t most_bytes) {
  if (sizes.empty()) return "";
  const size_t total = samples.size();
  ZDICT_fastCover_params_t parameters{};
  parameters.k = static_cast<unsigned>(std::clamp<size_t>(total / sizes.size() / 2, 64, 512));
  parameters.d = 8;
  parameters.f = static_cast<unsigned>(std::clamp<size_t>(std::bit_width(total) - 3, 14, 16));
  parameters.zParams.compressionLevel = static_cast<int>(Level::quick);
  std::string dictionary(most_bytes, '\0');
  const size_t size = ZDICT_trainFromBuffer_fastCover(
      dictionary.data(), dictionary.size(), samples.data(), sizes.data(),
      static_cast<unsigned>(sizes.size()), parameters);
  return ZDICT_isError(size) != 0 ? "" : dictionary.substr(0, size);
}

bool is_noise(std::string_view bytes) {
  constexpr size_t most_counted = 512;
  const size_t count = std::min(bytes.size(), most_counted);
  std::array<uint16_t, 256> seen{};
  size_t equal_pairs = 0;
  for (size_t i = 0; i < count; ++i)
    equal_pairs += seen[static_cast<uint8_t>(bytes[i * bytes.size() / count])]++;
  // One pair of random bytes in 256 is equal, and one in 64 of base64.
  return equal_pairs * 160 < count * (count - 1) / 2;
}

}  // namespace miniredis
