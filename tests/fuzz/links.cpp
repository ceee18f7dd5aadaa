// Two link tables, with a carrier between them that loses, repeats, damages and invents frames.

#include <fuzzer/FuzzedDataProvider.h>

#include <array>
#include <optional>

#include "protocol/link_table.hpp"
#include "tests/fuzz/fuzzing.hpp"

namespace miniredis {
namespace {

constexpr ProcessId other = 7;

struct Frame {
  std::string header;
  std::string chunk;
};

struct End final : LinkEvents {
  void transmit(ProcessId /*peer*/, std::string header, std::string chunk) override {
    sent.push_back({std::move(header), std::move(chunk)});
  }
  void link_up(ProcessId /*peer*/, LinkId link) override {
    promise(!up && link > last_link, "there is one link at a time, under a new id");
    up = last_link = link;
  }
  void deliver(LinkId link, std::string /*message*/) override {
    promise(up == link, "messages come only while their link is up");
  }
  void link_down(ProcessId /*peer*/, LinkId link, LinkEnd /*why*/) override {
    promise(up == link, "only a link that is up goes down");
    up.reset();
  }
  void version_refused(ProcessId /*peer*/, uint64_t /*version*/) override {}

  std::deque<Frame> sent;
  std::optional<LinkId> up;
  LinkId last_link = 0;
  LinkTable table{*this, 1000, size_t{1} << 18};
};

void damage(Frame& frame, FuzzedDataProvider& input) {
  LinkHeader header = LinkHeader::decode(frame.header);
  const std::array fields{&header.version,  &header.link,           &header.your_link,
                          &header.time_ms,  &header.your_time_ms,   &header.sent,
                          &header.received, &header.bytes_to_follow};
  *input.PickValueInArray(fields) += input.ConsumeIntegral<uint64_t>();
  header.has_chunk = input.ConsumeBool();
  frame.header = header.encode();
}

void fuzz(FuzzedDataProvider input) {
  enum class Step : uint8_t { carry, lose, repeat, damage, invent, send, wait, drop, cut, connect };
  std::array<End, 2> ends;
  uint64_t now = 5000;
  for (End& end : ends) end.table.connected(other, now);

  while (input.remaining_bytes() > 0) {
    const auto choice = input.ConsumeIntegral<uint8_t>();
    End& end = ends[choice % 2];
    LinkTable& peer = ends[1 - choice % 2].table;
    const auto step = static_cast<Step>(choice / 2 % 10);
    if (step <= Step::damage && !end.sent.empty()) {
      Frame frame = end.sent.front();
      if (step != Step::repeat) end.sent.pop_front();
      if (step == Step::damage) damage(frame, input);
      if (step != Step::lose) peer.receive(other, frame.header, frame.chunk, now);
    } else if (step == Step::invent) {
      const std::string header = input.ConsumeRandomLengthString(100);
      peer.receive(other, header, input.ConsumeRandomLengthString(10), now);
    } else if (step == Step::send) {
      end.table.send(end.last_link, std::string(input.ConsumeIntegral<uint8_t>() * 600, 'm'), now);
    } else if (step == Step::wait) {
      end.table.tick(now += input.ConsumeIntegral<uint8_t>() * 8);
    } else if (step == Step::drop) {
      end.table.drop(end.last_link, now);
    } else if (step == Step::cut) {
      end.table.disconnected(other);
    } else if (step == Step::connect) {
      end.table.connected(other, now);
    }
  }
}

}  // namespace
}  // namespace miniredis

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  miniredis::fuzz(FuzzedDataProvider(data, size));
  return 0;
}
