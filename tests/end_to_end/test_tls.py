"""TLS for clients."""

import shutil
import signal
import socket
import ssl
import subprocess

import pytest

from harness import Client, encode, free_port, wait_until


@pytest.fixture(scope="module")
def folders(pytestconfig, tmp_path_factory):
    """Two unrelated CAs, each with one certificate."""
    made = [tmp_path_factory.mktemp("certificates") for _ in range(2)]
    for folder in made:
        subprocess.run([pytestconfig.rootpath / "scripts/make-certs", folder], check=True)
    return made


@pytest.fixture
def ours(folders, tmp_path):
    return shutil.copytree(folders[0], tmp_path / "ours")


@pytest.fixture
def theirs(folders):
    return folders[1]


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def flags(ours, port):
    return ["--tls-port", port, "--tls-cert-file", ours / "node.crt",
            "--tls-key-file", ours / "node.key"]


@pytest.fixture(params=[1, 2], ids="{} io-threads".format)
def server(request, start_server, flags):
    return start_server(*flags, "--tls-auth-clients", "no", "--io-threads", request.param)


def context_for(trusted, identity=None, version=ssl.TLSVersion.TLSv1_3):
    context = ssl.create_default_context(cafile=trusted / "ca.crt")
    context.check_hostname = False
    context.maximum_version = version
    if identity:
        context.load_cert_chain(identity / "node.crt", identity / "node.key")
    return context


def connect(port, *arguments, **options):
    connection = socket.create_connection(("127.0.0.1", port), 60)
    return Client(context_for(*arguments, **options).wrap_socket(connection))


def is_served(port, *arguments):
    try:
        with connect(port, *arguments) as client:
            return client("PING") == "PONG"
    except (ssl.SSLError, ConnectionError):
        return False


def test_redis_cli(start_server, flags, ours, port):
    server = start_server(*flags, "--tls-ca-cert-file", ours / "ca.crt")
    command = ["redis-cli", "-p", str(port), "--tls", "--cacert", ours / "ca.crt", "--cert",
               ours / "node.crt", "--key", ours / "node.key", "SET", "k", "v"]
    assert subprocess.check_output(command, timeout=60) == b"OK\n"
    assert server.client()("GET", "k") == b"v"
    assert f"127.0.0.1:{port} (TLS)" in server.log


@pytest.mark.parametrize("choice, served", [
    ("yes", [True, False, False]), ("optional", [True, True, False]), ("no", [True, True, True])])
def test_which_clients_are_admitted(choice, served, start_server, flags, ours, theirs, port):
    start_server(*flags, "--tls-auth-clients", choice, "--tls-ca-cert-file", ours / "ca.crt",
                 "--tls-clients-ca-cert-file", theirs / "ca.crt")
    assert [is_served(port, ours, identity) for identity in (theirs, None, ours)] == served


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3],
                         ids=lambda version: version.name)
def test_large_values_and_pipelines(version, server, ours, port):
    with connect(port, ours, version=version) as client:
        # Around the sizes of a record and of the server's reads, the end stays inside OpenSSL.
        for size in [*range(16250, 16400, 7), 32768, 5_000_000]:
            value = (b"%d " % size * size)[:size]
            assert client("ECHO", value) == value
        commands = [("ECHO", b"%04d" % number * 1000) for number in range(5000)]
        assert [r.value for r in client.pipeline(commands)] == [word for _, word in commands]


def test_a_handshake_may_trickle_and_bring_a_command_with_it(server, ours, port):
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    tls = context_for(ours).wrap_bio(incoming, outgoing)
    other = server.client()
    with socket.create_connection(("127.0.0.1", port), 60) as connection:
        def finish(step):
            while True:
                try:
                    return step()
                except ssl.SSLWantReadError:
                    for byte in outgoing.read():
                        connection.send(bytes([byte]))
                        assert other("PING") == "PONG"
                    incoming.write(connection.recv(65536) or pytest.fail("closed"))

        finish(tls.do_handshake)
        tls.write(encode("ECHO", "early"))
        connection.sendall(outgoing.read())
        connection.shutdown(socket.SHUT_WR)
        assert finish(tls.read) == b"$5\r\nearly\r\n"


def test_a_refusal_waits_for_the_handshake(server, ours, port):
    first = server.client()
    first("CONFIG", "SET", "maxclients", 1)
    with connect(port, ours) as client:
        assert client.read().raw == b"-ERR max number of clients reached\r\n"


def test_plain_and_silent_clients_are_closed(server, ours, port):
    server.client()("CONFIG", "SET", "timeout", 1, "loglevel", "verbose")
    for data in [encode("SET", "k", "v"), b"\x16\x03\x01"]:
        with Client.connect(port) as client:
            client.send_bytes(data)
            assert b"OK" not in client.read_until_closed()
    assert "TLS with 127.0.0.1:" in server.log
    with connect(port, ours) as client:
        assert client("DBSIZE") == 0


def test_sighup_takes_new_certificates_and_survives_bad_ones(server, ours, theirs, folders, port):
    with connect(port, ours) as earlier:
        for name, line, trusted in [("node.crt", "tls-port stay as they were", folders[0]),
                                    ("node.key", "Reloaded the certificates", theirs)]:
            shutil.copy(theirs / name, ours)
            server.send_signal(signal.SIGHUP)
            wait_until(lambda: line in server.log)
            assert is_served(port, trusted)
        assert earlier("PING") == "PONG"


def test_a_wrong_key_stops_the_start(new_server, flags, theirs):
    server = new_server(*flags, "--tls-auth-clients", "no", "--tls-key-file", theirs / "node.key")
    assert server.spawn().wait() == 1
    assert "is not the key of tls-cert-file" in server.log


def test_a_cluster_without_a_plain_port_announces_the_tls_port(new_server, flags, ours, port):
    server = new_server(*flags, "--tls-auth-clients", "no", "--port", 0, "--cluster-routing",
                        "redirect", "--cluster-listen", f"127.0.0.1:{free_port()}").spawn()
    wait_until(lambda: "is ready" in server.log, timeout=60)
    with connect(port, ours) as client:
        [[_, _, [_, announced, *_]]] = client("CLUSTER", "SLOTS")
        assert announced == port == client.info("server")["tcp_port"]
