import subprocess

import pytest

from harness.cluster import Cluster

# So long that a slow machine is never taken for a dead node. A killed one is noticed at once.
PATIENT = ("--cluster-node-timeout", 30_000)


@pytest.fixture
def new_cluster(new_server):
    """new_cluster(*flags) gives a Cluster that has no nodes yet."""
    return lambda *flags: Cluster(new_server, "--save", "", *PATIENT, *flags)


@pytest.fixture
def cluster(new_cluster):
    """Three nodes with forward routing."""
    return new_cluster().found(3)


@pytest.fixture
def make_certificates(pytestconfig, tmp_path):
    """make_certificates(name) makes a CA, and gives the flags of a node that trusts it."""
    def make(name):
        folder = tmp_path / name
        subprocess.run([pytestconfig.rootpath / "scripts/make-certs", folder], check=True)
        return ["--tls-cert-file", folder / "node.crt", "--tls-key-file", folder / "node.key",
                "--tls-ca-cert-file", folder / "ca.crt"]

    return make
