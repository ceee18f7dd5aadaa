#include "keyspace/scripting/lua/sha1.hpp"

// The replacement for these calls loads OpenSSL's providers, which take megabytes, and looks the
// algorithm up on each use.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

#include <algorithm>

#include "protocol/text.hpp"

namespace miniredis {

Sha1Text sha1_of(std::string_view bytes) {
  SHA_CTX context;
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
  SHA1_Init(&context);
  SHA1_Update(&context, bytes.data(), bytes.size());
  SHA1_Final(digest.data(), &context);

  constexpr std::string_view digits = "0123456789abcdef";
  Sha1Text text{};
  for (size_t i = 0; i < digest.size(); ++i) {
    text[2 * i] = digits[digest[i] >> 4];
    text[2 * i + 1] = digits[digest[i] & 15];
  }
  return text;
}

std::optional<Sha1Text> sha1_in_lower_case(std::string_view text) {
  Sha1Text lower{};
  if (text.size() != lower.size()) return std::nullopt;
  std::ranges::transform(text, lower.begin(), to_lower);
  return lower;
}

}  // namespace miniredis
