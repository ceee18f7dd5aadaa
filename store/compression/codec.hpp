#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "store/dictionaries.hpp"

struct ZSTD_CCtx_s;
struct ZSTD_CDict_s;

/// zstd, with every table sized to the dictionary, so that it pays in a small cache too.
namespace miniredis {

enum class Level : uint8_t { quick = 3, thorough = 7 };

/// The tables for compressing with one dictionary.
class Encoder {
 public:
  explicit Encoder(std::shared_ptr<const Dictionary> dictionary)
      : dictionary_(std::move(dictionary)) {}

  const std::shared_ptr<const Dictionary>& dictionary() const { return dictionary_; }
  size_t bytes() const;
  /// Once after each job. Tables that many in a row have not needed go, until they are.
  void age();

 private:
  friend class Codec;
  struct Free {
    void operator()(ZSTD_CDict_s* tables) const;
  };

  /// Throws std::bad_alloc.
  const ZSTD_CDict_s* tables_for(Level level);

  std::shared_ptr<const Dictionary> dictionary_;
  std::unique_ptr<ZSTD_CDict_s, Free> tables_;
  Level level_ = Level::quick;
  unsigned idle_jobs_ = 0;
};

class Codec {
 public:
  /// The frame of a `CompressedForm`, until the next call. Empty if it would pass `most_bytes`.
  /// With no encoder, it uses no dictionary. Throws std::bad_alloc.
  std::string_view compress(std::string_view bytes, Encoder* encoder, Level level,
                            size_t most_bytes);
  size_t bytes() const;

 private:
  struct Free {
    void operator()(ZSTD_CCtx_s* context) const;
  };

  std::unique_ptr<ZSTD_CCtx_s, Free> context_;
  std::vector<char> frame_;
};

/// What a training needs besides its samples.
constexpr size_t training_bytes = size_t{768} * 1024;
/// `samples` has them one after the other. Empty if nothing could be learnt.
std::string train_dictionary(std::string_view samples, const std::vector<size_t>& sizes,
                             size_t most_bytes);

/// Whether its bytes are about as varied as random ones.
bool is_noise(std::string_view bytes);

}  // namespace miniredis
