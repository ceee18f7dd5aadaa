"""The Node client libraries. Each script in node/ asserts for itself."""

import subprocess
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "node"


def run_script(name, *arguments):
    assert (FOLDER / "node_modules").exists(), f"run scripts/test, or `npm ci` in {FOLDER}"
    done = subprocess.run(["node", FOLDER / name, *map(str, arguments)],
                          capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, "passed\n"), done.stderr


def test_ioredis(server):
    run_script("ioredis.mjs", server.port)


@pytest.mark.parametrize("protocol", [2, 3])
def test_node_redis(server, protocol):
    run_script("node_redis.mjs", server.port, protocol)


def test_bullmq(server):
    run_script("bullmq.mjs", server.port)
