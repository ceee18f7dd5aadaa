#include "store/snapshot/rdb_format.hpp"

#include <isa-l/crc64.h>

namespace miniredis::rdb {

uint64_t checksum(uint64_t so_far, std::string_view bytes) {
  // ISA-L inverts the sum on the way in and out, and Redis does not.
  return ~crc64_jones_refl(~so_far, reinterpret_cast<const unsigned char*>(bytes.data()),
                           bytes.size());
}

}  // namespace miniredis::rdb
