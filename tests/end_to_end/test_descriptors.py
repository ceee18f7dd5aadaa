"""Running short of file descriptors, and connections that fail as they are accepted."""

import contextlib
import os
import resource
import select
import signal
import socket
import struct
import subprocess
import time

import pytest

from harness import ReplyError, free_port, wait_until
from harness.cluster import Cluster

ULIMIT = ["prlimit", "--nofile=64"]
FULL = b"-ERR max number of clients reached\r\n"


@pytest.fixture(scope="module")
def certificates(pytestconfig, tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    subprocess.run([pytestconfig.rootpath / "scripts/make-certs", folder], check=True)
    return folder


@pytest.fixture
def identity(certificates):
    return "--tls-cert-file", certificates / "node.crt", "--tls-key-file", certificates / "node.key"


@pytest.fixture
def tls_cluster(new_server, identity, certificates):
    return Cluster(new_server, "--cluster-node-timeout", 30_000, *identity,
                   "--tls-ca-cert-file", certificates / "ca.crt")


@pytest.fixture
def crowd():
    """crowd(port) opens 80 connections that say nothing."""
    with contextlib.ExitStack() as sockets:
        yield lambda port: [sockets.enter_context(socket.create_connection(("127.0.0.1", port), 60))
                            for _ in range(80)]


def answered(sockets):
    return select.select(sockets, [], [], 0)[0]


def link_port(cluster, node):
    return int(cluster.addresses[node].partition(":")[2])


def only_client(server):
    client = server.client()
    wait_until(lambda: client.info("clients")["connected_clients"] == 1, "other clients to go")
    return client


def await_crowd(client):
    def arrived():
        return (client.info("clients")["connected_clients"] - 1
                + client.info("stats")["rejected_connections"])

    wait_until(lambda: arrived() >= 80, "the crowd")


@contextlib.contextmanager
def limited(server, kind, limit):
    before = resource.prlimit(server.pid, kind)
    resource.prlimit(server.pid, kind, (limit, before[1]))
    yield
    resource.prlimit(server.pid, kind, before)


@pytest.mark.parametrize("io_threads, most", [(1, 32), (4, 16)])
def test_maxclients_is_lowered_to_fit(start_server, crowd, io_threads, most):
    server = start_server("--io-threads", io_threads, wrapper=ULIMIT)
    assert f"maxclients is {most} instead of 10000" in server.log
    client = only_client(server)
    assert client("CONFIG", "GET", "maxclients")[1] == b"%d" % most
    with pytest.raises(ReplyError, match=f"not able to handle .* try with {most}$"):
        client("CONFIG", "SET", "maxclients", most + 1)

    idle = crowd(server.port)
    wait_until(lambda: len(answered(idle)) >= 81 - most, "the refusals")
    assert [each.recv(100) for each in answered(idle)] == [FULL] * (81 - most)
    assert client.info("clients")["connected_clients"] == most
    assert client.info("stats")["rejected_connections"] == 81 - most
    assert client("SAVE") == "OK"
    client("SET", "key", "saved at the stop")
    server.restart()
    assert server.client()("GET", "key") == b"saved at the stop"


def test_a_limit_with_no_room_for_clients_refuses_the_start(new_server):
    server = new_server(wrapper=["prlimit", "--nofile=32"]).spawn()
    assert server.wait() == 1
    assert "may open only 32 files" in server.log


def test_unfinished_handshakes_leave_descriptors_for_files(start_server, identity, crowd):
    port = free_port()
    server = start_server("--tls-port", port, "--tls-auth-clients", "no", *identity,
                          wrapper=ULIMIT, config="hz = 10\n")
    client = only_client(server)
    crowd(port)
    await_crowd(client)
    assert (client("SAVE"), client("CONFIG", "REWRITE")) == ("OK", "OK")
    server.send_signal(signal.SIGHUP)
    wait_until(lambda: "Reloaded the certificates" in server.log, "the certificates to be read")


@pytest.mark.parametrize("crowded", ["clients", "links"])
def test_a_crowded_node_saves_and_links_again(tls_cluster, crowd, crowded):
    cluster = tls_cluster.found(2, wrapper=ULIMIT)
    node, peer = cluster.nodes
    client, key = only_client(node), cluster.key_of(peer)
    client("SET", key, "far")
    peer.stop()
    if crowded == "clients":
        crowd(node.port)
        await_crowd(client)
    else:
        crowd(link_port(cluster, node))
        wait_until(lambda: "too few file descriptors" in node.log, "callers to be refused")
    assert client("SAVE") == "OK"
    peer.start()
    wait_until(lambda: client.reply("GET", key).value == b"far", "the link", 60)


def test_with_no_descriptor_to_be_had_a_server_neither_spins_nor_ends(server):
    first = only_client(server)
    with limited(server, resource.RLIMIT_NOFILE, 3):
        waiting = server.client()
        wait_until(lambda: "Cannot accept clients" in server.log)
        began = server.cpu_seconds()
        time.sleep(1)
        assert server.cpu_seconds() - began < 0.3
        assert first("PING") == "PONG"
    assert waiting("PING") == "PONG"


@pytest.mark.parametrize("spare", [0, 1, 2])
def test_a_link_that_lacks_descriptors_fails_alone(tls_cluster, spare):
    cluster = tls_cluster.found(2)
    node, peer = cluster.nodes
    client = only_client(node)
    peer.stop()
    wait_until(lambda: "No link to" in node.log, "the link to close")
    in_use = {int(name) for name in os.listdir(f"/proc/{node.pid}/fd")}
    with limited(node, resource.RLIMIT_NOFILE, sorted(set(range(100)) - in_use)[spare]):
        peer.start()
        wait_until(lambda: "Too many open" in node.log or "too few file" in node.log, "a failure")
        assert client("PING") == "PONG"
    cluster.settle()


def test_a_message_that_there_is_no_memory_for_ends_only_its_link(new_server, real_allocator):
    cluster = Cluster(new_server, "--save", "", "--cluster-node-timeout", 30_000).found(2)
    client, owner = cluster[0].client(), cluster[1]
    key = cluster.key_of(owner)
    client("SET", key, "small")
    with limited(owner, resource.RLIMIT_AS, owner.virtual_bytes() + 30_000_000):
        with socket.create_connection(("127.0.0.1", link_port(cluster, owner)), 60) as garbled:
            # The header of one of CAF's packets, with a length of 3 GB.
            garbled.sendall(struct.pack("!BxxxIQQQ", 2, 3 << 30, 0, 1, 1))
            while garbled.recv(1000):
                pass
        with pytest.raises(ReplyError, match="^CLUSTERDOWN"):
            client("SET", key, bytes(64_000_000))
        cluster.settle()
        assert client("GET", key) == b"small"
    assert "no memory for a message" in owner.log


def start_with_second_accept_aborted(new_server, *flags):
    """Waits by the log, since a client would use up calls to accept."""
    strace = ["strace", "-D", "-o", "accepts", "-e", "trace=accept",
              "-e", "inject=accept:error=ECONNABORTED:when=2"]
    # LeakSanitizer cannot work in a process that is being traced.
    server = new_server(*flags, wrapper=strace, env={"ASAN_OPTIONS": "detect_leaks=0"}).spawn()
    wait_until(lambda: "is ready" in server.log, "the server to listen", 60)
    return server


def await_abort(server):
    wait_until(lambda: "ECONNABORTED" in (server.folder / "accepts").read_text(), "the abort")


def test_an_aborted_connection_does_not_hold_up_the_loop(new_server):
    server = start_with_second_accept_aborted(new_server)
    assert server.client()("PING") == "PONG"
    await_abort(server)
    assert server.client()("PING") == "PONG"


def test_a_node_that_calls_behind_an_aborted_connection_is_greeted(new_server):
    port = free_port()
    server = start_with_second_accept_aborted(new_server, "--cluster-listen", f"127.0.0.1:{port}")
    with socket.create_connection(("127.0.0.1", port), 20) as caller:
        assert caller.recv(1)
    await_abort(server)
