#include "protocol/link_header.hpp"

namespace miniredis {

std::string LinkHeader::encode() const {
  constexpr size_t usual_bytes = 40;
  std::string bytes;
  bytes.reserve(usual_bytes);
  WireWriter writer(bytes);
  for (const uint64_t field : {version, link, your_link, time_ms, your_time_ms, sent, received,
                               uint64_t{wants_answer}, uint64_t{has_chunk}, bytes_to_follow}) {
    writer.number(field);
  }
  return bytes;
}

LinkHeader LinkHeader::decode(std::string_view bytes) {
  WireReader reader(bytes);
  const uint64_t version = reader.number();
  if (version != wire_version) return {.version = version};
  return {.link = reader.number(),
          .your_link = reader.number(),
          .time_ms = reader.number(),
          .your_time_ms = reader.number(),
          .sent = reader.number(),
          .received = reader.number(),
          .wants_answer = reader.number() != 0,
          .has_chunk = reader.number() != 0,
          .bytes_to_follow = reader.number()};
}

}  // namespace miniredis
