"""A server that goes wrong must not pass for a healthy one."""

from pathlib import Path

import pytest

from harness import ServerFailed


def test_an_exit_at_start_fails_with_the_log(new_server):
    with pytest.raises(ServerFailed, match="(?s)as it started.*no-such-setting"):
        new_server("--no-such-setting", "1").start()


def test_an_unclean_exit_fails(server):
    with pytest.raises(ServerFailed, match="status -9"):
        server.stop(9)


def test_a_sanitizer_report_fails_even_with_status_0(new_server):
    server = new_server("a.cpp:1:2: runtime error: overflow", binary=Path("/bin/echo"))
    with pytest.raises(ServerFailed, match="sanitizer report"):
        server.spawn().wait()


def test_a_restart_keeps_the_port(server):
    first_pid = server.pid
    server.restart()
    assert server.client().info("server")["process_id"] == server.pid != first_pid
