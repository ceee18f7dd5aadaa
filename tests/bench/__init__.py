"""Benchmarks of miniredis beside redis-server. Run them with scripts/bench."""
