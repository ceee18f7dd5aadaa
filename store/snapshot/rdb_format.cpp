#include "store/snapshot/rdb_format.hpp"

#include <isa-l/crc64.h>

namespace miniredis::rdb {
namespace {

/// ISA-L 2.30 takes SSE4 as proof of carry-less multiplication, which virtual machines often hide.
bool can_run_fast_checksum() {
#ifdef __x86_64__
  return __builtin_cpu_supports("pclmul");
#else
  return true;
#endif
}

}  // namespace

uint64_t checksum(uint64_t so_far, std::string_view bytes) {
  const auto crc = can_run_fast_checksum() ? crc64_jones_refl : crc64_jones_refl_base;
  // ISA-L inverts the sum on the way in and out, and Redis does not.
  return ~crc(~so_far, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

}  // namespace miniredis::rdb
