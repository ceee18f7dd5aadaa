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


def test_a_difference_is_found_and_shortened(start_redis):
    match = Match(start_redis().port, start_redis("--rename-command", "STRLEN", "").port, 2, 64)
    mismatch = match.shrink(match.first_mismatch(random_steps(all_families()["strings"], 0, 1000)))
    assert [step.name for step in mismatch.steps] == ["STRLEN"]
