#include "protocol/hash_slot.hpp"

#include <boost/crc.hpp>

namespace miniredis {

uint16_t hash_slot_of(std::string_view key) {
  if (const size_t open = key.find('{'); open != std::string_view::npos) {
    const size_t close = key.find('}', open);
    if (close != std::string_view::npos && close > open + 1)
      key = key.substr(open + 1, close - open - 1);
  }
  boost::crc_xmodem_t crc;
  crc.process_bytes(key.data(), key.size());
  return crc.checksum() % 16384;
}

}  // namespace miniredis
