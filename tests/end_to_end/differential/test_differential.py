import pytest

from .family import all_families, random_steps
from .runner import Match


@pytest.mark.parametrize("protocol", [2, 3], ids=["resp2", "resp3"])
@pytest.mark.parametrize("family", all_families())
def test_replies_equal_redis(family, protocol, server, start_redis, pytestconfig):
    reference = start_redis()
    first = pytestconfig.getoption("first_seed")
    for seed in range(first, first + pytestconfig.getoption("seeds")):
        match = Match(reference.port, server.port, protocol, pipeline=[64, 7, 1][seed % 3])
        steps = random_steps(all_families()[family], f"{family} {protocol} {seed}")
        if mismatch := match.first_mismatch(steps):
            pytest.fail(f"With --first-seed={seed} --seeds=1 (pipelines of {match.pipeline}):\n"
                        f"{match.shrink(mismatch)}", pytrace=False)


@pytest.mark.parametrize("family", all_families())
def test_replies_equal_redis_with_every_value_compressed(family, start_server, start_redis):
    reference = start_redis()
    server = start_server("--compress-values", "yes", "--debug-compress-at-once", "yes")
    for seed in range(4):
        match = Match(reference.port, server.port, 2 + seed % 2, pipeline=64)
        steps = random_steps(all_families()[family], f"{family} compressed {seed}")
        if mismatch := match.first_mismatch(steps):
            pytest.fail(str(match.shrink(mismatch)), pytrace=False)
    if family in ("strings", "hashes", "bitmaps", "sort"):
        assert server.client().info("compression")["total_compressed_reads"] > 0


def test_a_difference_is_found_and_shortened(start_redis):
    match = Match(start_redis().port, start_redis("--rename-command", "STRLEN", "").port, 2, 64)
    mismatch = match.shrink(match.first_mismatch(random_steps(all_families()["strings"], 0, 1000)))
    assert [step.name for step in mismatch.steps] == ["STRLEN"]
