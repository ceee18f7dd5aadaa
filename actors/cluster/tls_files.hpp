#pragma once

#include "actors/net/certificates.hpp"
#include "config/settings.hpp"

namespace miniredis {

/// The node's certificate, key and CA, checked against each other. CAF reads them again for every
/// connection and cannot survive a failure, so it is given copies that nobody can change.
struct TlsFiles {
  /// Throws a std::runtime_error that says which file is wrong, and how.
  explicit TlsFiles(const Settings& settings);

  PinnedFile certificate;
  PinnedFile key;
  PinnedFile authority;
};

}  // namespace miniredis
