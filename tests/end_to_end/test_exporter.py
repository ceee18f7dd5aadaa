"""Debian's prometheus-redis-exporter, which scripts/test unpacks into build-tools/."""

import http.client
import shutil
import subprocess

import pytest

from harness import free_port, wait_until


@pytest.fixture
def exporter(pytestconfig):
    name = "prometheus-redis-exporter"
    unpacked = pytestconfig.rootpath / "build-tools/usr/bin"
    return shutil.which(name, path=unpacked) or shutil.which(name) or pytest.skip(f"needs {name}")


def scrape(port):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
    except ConnectionRefusedError:
        return None
    finally:
        connection.close()
    samples = (line.rpartition(" ") for line in lines if not line.startswith("#"))
    return {name: float(value) for name, _, value in samples}


def test_the_exporter_scrapes_without_errors(exporter, start_server):
    server = start_server("--maxmemory", "64mb", "--slowlog-log-slower-than", 0)
    client = server.client()
    client.pipeline([("SET", "k", 42, "EX", 1000), ("GET", "k"), ("GET", "missing"),
                     ("XGROUP", "CREATE", "s", "g", 0, "MKSTREAM"), ("XADD", "s", "*", "f", "v"),
                     ("XREADGROUP", "GROUP", "g", "c", "STREAMS", "s", ">")])
    port = free_port()
    command = [exporter, f"-redis.addr=redis://127.0.0.1:{server.port}",
               f"-web.listen-address=127.0.0.1:{port}", "-check-keys=k*", "-check-streams=s",
               "-export-client-list", "-include-config-metrics", "-ping-on-connect"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env={}) as process:
        try:
            metrics = wait_until(lambda: scrape(port), "the exporter", timeout=60)
        finally:
            process.terminate()
        assert "level=error" not in process.stderr.read()

    expected = {"redis_up": 1, 'redis_exporter_last_scrape_error{err=""}': 0,
                'redis_db_keys{db="db0"}': 2, 'redis_db_keys_expiring{db="db0"}': 1,
                "redis_memory_max_bytes": 64 << 20, "redis_keyspace_misses_total": 1,
                'redis_commands_total{cmd="get"}': 2, 'redis_key_value{db="db0",key="k"}': 42,
                'redis_stream_length{db="db0",stream="s"}': 1, "redis_rdb_last_bgsave_status": 1}
    assert {name: metrics.get(name) for name in expected} == expected
    # It tries PFCOUNT on every string, to see whether it is a HyperLogLog.
    assert client.info("errorstats") == {"errorstat_WRONGTYPE": "count=1"}
