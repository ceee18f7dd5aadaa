#include "store/eviction/budget.hpp"

#include <doctest/doctest.h>

namespace miniredis {
namespace {

constexpr size_t mib = size_t{1} << 20;
constexpr Policy noeviction{};
constexpr Policy allkeys{Policy::Scope::all_keys};
constexpr Policy only_volatile{Policy::Scope::volatile_keys};

NamespaceHoldings holding(size_t lasting, size_t expiring = 0) {
  return {{lasting / 1024, lasting}, {expiring / 1024, expiring}};
}

RoomRequest asking(size_t bytes, std::vector<NamespaceHoldings> namespaces,
                   NamespaceId written = 0) {
  RoomRequest request{.holdings = {std::move(namespaces)}, .demand = Demand{}};
  for (const NamespaceHoldings& name_space : request.holdings.namespaces)
    request.holdings.bytes += name_space.total().bytes;
  request.demand->add(written, bytes);
  return request;
}

Verdict judge(std::vector<Budget::NamespaceLimit> namespaces, const RoomRequest& request) {
  Budget budget;
  budget.set_limits(8 * mib, std::move(namespaces));
  return budget.judge(request);
}

TEST_CASE("room is granted ahead, and never past the limit") {
  const auto grant = std::get<Grant>(judge({{0, noeviction}}, asking(100, {holding(2 * mib)})));
  CHECK(grant.allowance.ceiling > 4 * mib);
  CHECK(grant.allowance.ceiling < 8 * mib);
}

TEST_CASE("nothing is evicted for a write that would still not fit") {
  CHECK(std::holds_alternative<Refusal>(judge({{0, allkeys}}, asking(9 * mib, {holding(mib)}))));
  CHECK(std::holds_alternative<Refusal>(
      judge({{0, only_volatile}}, asking(3 * mib, {holding(6 * mib, mib)}))));
}

TEST_CASE("a round of large victims is short") {
  const NamespaceHoldings large{.lasting = {1000, 1000 * mib}};
  CHECK(std::get<EvictionPlan>(judge({{0, allkeys}}, asking(100, {large}))).count == 5);
}

TEST_CASE("eviction runs less than one percent ahead") {
  const auto plan = std::get<EvictionPlan>(judge({{0, allkeys}}, asking(100, {holding(8 * mib)})));
  CHECK(plan.target < 8 * mib);
  CHECK(plan.target > 8 * mib * 99 / 100);
}

TEST_CASE("background frees come before eviction and refusal") {
  RoomRequest request = asking(100, {holding(8 * mib)});
  request.holdings.is_freeing = true;
  CHECK(std::holds_alternative<FreeFirst>(judge({{0, allkeys}}, request)));
  CHECK(std::holds_alternative<FreeFirst>(judge({{0, noeviction}}, request)));
}

TEST_CASE("the server's limit spares a noeviction namespace, and its own limit refuses") {
  const RoomRequest request = asking(100, {holding(mib), holding(7 * mib)}, 1);
  CHECK(std::get<EvictionPlan>(judge({{0, allkeys}, {0, noeviction}}, request)).namespaces ==
        namespace_bit(0));
  CHECK(std::holds_alternative<Refusal>(judge({{0, allkeys}, {7 * mib, noeviction}}, request)));
}

TEST_CASE("under a lowered limit a write goes on once eviction has paid for it") {
  RoomRequest request = asking(100, {holding(100 * mib)});
  CHECK(std::holds_alternative<EvictionPlan>(judge({{0, allkeys}}, request)));
  request.rounds_waited = 8;
  request.bytes_evicted = mib;
  const Allowance allowance = std::get<Grant>(judge({{0, allkeys}}, request)).allowance;
  CHECK(allowance.is_still_over);
  CHECK(allowance.ceiling == 100 * mib + mib / 2);
}

}  // namespace
}  // namespace miniredis
