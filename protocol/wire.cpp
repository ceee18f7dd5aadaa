#include "protocol/wire.hpp"

namespace miniredis {

uint64_t WireReader::long_number() {
  constexpr unsigned last_shift = 63;
  uint64_t value = 0;
  for (unsigned shift = 0;; shift += 7) {
    if (rest_.empty()) throw_cut_short();
    const uint64_t byte = static_cast<uint8_t>(rest_.front());
    rest_.remove_prefix(1);
    if (shift == last_shift && byte > 1) throw WireError("a number has more than 64 bits");
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
}

void WireReader::throw_cut_short() { throw WireError("the message is cut short"); }

}  // namespace miniredis
