#include "keyspace/core/policies.hpp"

namespace miniredis {

static_assert(max_namespaces < namespace_id_count);

Policy policy_of(MaxmemoryPolicy setting) {
  using enum Policy::Scope;
  using enum Policy::Order;
  switch (setting) {
    case MaxmemoryPolicy::noeviction:
      return {no_keys};
    case MaxmemoryPolicy::allkeys_lru:
      return {all_keys, lru};
    case MaxmemoryPolicy::volatile_lru:
      return {volatile_keys, lru};
    case MaxmemoryPolicy::allkeys_lfu:
      return {all_keys, lfu};
    case MaxmemoryPolicy::volatile_lfu:
      return {volatile_keys, lfu};
    case MaxmemoryPolicy::allkeys_random:
      return {all_keys, random};
    case MaxmemoryPolicy::volatile_random:
      return {volatile_keys, random};
    case MaxmemoryPolicy::volatile_ttl:
      return {volatile_keys, ttl};
    case MaxmemoryPolicy::allkeys_adaptive:
      return {all_keys, adaptive};
    case MaxmemoryPolicy::volatile_adaptive:
      return {volatile_keys, adaptive};
  }
  return {};
}

MaxmemoryPolicy policy_setting_of(const Settings& settings, NamespaceId name_space) {
  if (name_space == 0) return settings.maxmemory_policy;
  return settings.namespaces[name_space - 1].maxmemory_policy.value_or(settings.maxmemory_policy);
}

std::vector<NamespaceRule> namespace_rules_of(const Settings& settings) {
  std::vector<NamespaceRule> rules;
  rules.reserve(settings.namespaces.size());
  for (const NamespaceSettings& name_space : settings.namespaces)
    rules.push_back({name_space.prefix, name_space.db});
  return rules;
}

std::vector<Budget::NamespaceLimit> namespace_limits_of(const Settings& settings) {
  std::vector<Budget::NamespaceLimit> limits{{0, policy_of(settings.maxmemory_policy)}};
  for (const NamespaceSettings& name_space : settings.namespaces) {
    limits.push_back({name_space.maxmemory, policy_of(policy_setting_of(settings, limits.size()))});
  }
  return limits;
}

}  // namespace miniredis
