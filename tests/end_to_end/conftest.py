"""Fixtures of the end-to-end tests.

Every server that a test starts is stopped after it. An unclean exit or a sanitizer report then
fails the test, unless the test took the exit status itself with `wait` or `kill`.
"""

import contextlib
import itertools
import os
import re
import subprocess
from pathlib import Path

import pytest

from harness import Server, is_sanitized, link_redis_server


@pytest.fixture(scope="session")
def binary(pytestconfig):
    """The path of the program under test."""
    default = pytestconfig.rootpath / "build-release" / "miniredis"
    path = Path(pytestconfig.getoption("server") or default).absolute()
    if not os.access(path, os.X_OK):
        pytest.exit(f"{path} is not a program: run scripts/test, or pass --server=PATH", 2)
    return path


@pytest.fixture(scope="session")
def redis_binary(tmp_path_factory, pytestconfig):
    given = pytestconfig.getoption("redis")
    return Path(given).absolute() if given else link_redis_server(tmp_path_factory.mktemp("redis"))


@pytest.fixture(scope="session")
def redis_version(redis_binary):
    return re.search(r" v=(\S+)", subprocess.check_output([redis_binary, "-v"], text=True))[1]


@pytest.fixture(scope="session")
def sanitized(binary):
    return is_sanitized(binary)


@pytest.fixture
def real_allocator(sanitized):
    """Skips the test under the sanitizers, where resident memory means nothing."""
    if sanitized:
        pytest.skip("resident memory is not meaningful under the sanitizers")


@pytest.fixture
def new_server(binary, tmp_path):
    """new_server(*flags, **options) gives a Server that is not started yet."""
    numbers = itertools.count(1)
    with contextlib.ExitStack() as cleanup:
        def new(*flags, binary=binary, folder=None, **options):
            server = Server(binary, folder or tmp_path / f"server{next(numbers)}", flags, **options)
            cleanup.callback(server.close)
            cleanup.callback(lambda: print(f"--- {server.log_path}\n{server.log[-4000:]}"))
            return server

        yield new


@pytest.fixture
def start_server(new_server):
    """start_server("--maxmemory", "8mb", config=..., env=...) gives a Server that answers."""
    return lambda *flags, **options: new_server(*flags, **options).start()


@pytest.fixture
def start_any_redis(start_server, redis_binary):
    """The same for a real redis-server, of version 7.0 or later."""
    def start(*flags, **options):
        return start_server("--bind", "127.0.0.1", "--save", "", *flags,
                            binary=redis_binary, **options)

    return start


@pytest.fixture
def start_redis(start_any_redis, redis_version):
    """The same for the reference. Later versions answer otherwise in many small ways."""
    if not redis_version.startswith("7.0."):
        pytest.skip(f"compares with Redis 7.0, but this is {redis_version}: pass --redis=PATH")
    return start_any_redis


@pytest.fixture
def server(start_server):
    """A server with the default settings."""
    return start_server()


@pytest.fixture
def client(server):
    return server.client()


@pytest.fixture
def start_capped(start_server, sanitized):
    """As start_server, but the process dies if it takes a gigabyte, or two minutes of CPU."""
    def start(*flags):
        cap = [] if sanitized else [f"--as={1 << 30}"]
        options = "hard_rss_limit_mb=1024:max_allocation_size_mb=256:quarantine_size_mb=32"
        return start_server("--save", "", *flags, wrapper=["prlimit", "--cpu=120", *cap],
                            env={"ASAN_OPTIONS": options})

    return start
