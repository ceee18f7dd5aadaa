"""Nodes that restart on new addresses, as pods do."""

import pytest

from harness import wait_until
from harness.cluster import cluster_info

from .load import fill


def set_flag(node, name, value):
    node.flags[node.flags.index(name) + 1] = value


def move(cluster, node, address=None):
    """Gives a stopped node new link and client addresses."""
    cluster.addresses[node] = address or cluster.new_address()
    set_flag(node, "--cluster-listen", cluster.addresses[node])
    node.port = int(cluster.new_address().partition(":")[2])


def list_peers(cluster, node, peers):
    set_flag(node, "--cluster-peers", ",".join(cluster.addresses[peer] for peer in peers))


class Before:
    """Fills and saves a cluster, to compare it with itself later."""

    def __init__(self, cluster):
        self.cluster = cluster
        self.keys = fill(cluster[0].client(), 300)
        for node in cluster.nodes:
            node.client()("SAVE")
        self.ids = self.read_ids()

    def read_ids(self):
        return [node.client()("CLUSTER", "MYID") for node in self.cluster.nodes]

    def check_healed(self):
        self.cluster.settle()
        assert self.read_ids() == self.ids
        for node in self.cluster.nodes:
            assert self.cluster.slots_of(node), "CLUSTER SLOTS lacks its new port"
            assert node.client()("EXISTS", *self.keys) == len(self.keys)


@pytest.mark.parametrize("has_new_list", [False, True])
def test_one_founder_moves(cluster, has_new_list):
    before = Before(cluster)
    cluster[1].stop()
    move(cluster, cluster[1])
    if has_new_list:
        list_peers(cluster, cluster[1], cluster.nodes)
    cluster[1].start()
    before.check_healed()
    # The others have the new address on disk.
    for node in cluster[0], cluster[2]:
        node.restart()
    before.check_healed()


@pytest.mark.parametrize("addresses", ["new", "each other's"])
def test_all_nodes_move(cluster, addresses):
    joiner = cluster.join()
    cluster.settle()
    before = Before(cluster)
    old = [cluster.addresses[node] for node in cluster.nodes]
    for number, node in enumerate(cluster.nodes):
        node.stop()
        move(cluster, node, None if addresses == "new" else old[number - 1])
    set_flag(joiner, "--cluster-join", cluster.addresses[cluster[2]])
    for node in cluster.nodes[:3]:
        list_peers(cluster, node, cluster.nodes[:3])
    for node in reversed(cluster.nodes):
        node.start()
    before.check_healed()


def test_a_node_looks_on_after_it_has_found_some_of_the_others(cluster):
    before = Before(cluster)
    for node in cluster.nodes:
        node.stop()
        move(cluster, node)
    for node in cluster.nodes[:2]:
        list_peers(cluster, node, cluster.nodes)
        node.start()
    client = cluster[0].client()
    wait_until(lambda: cluster_info(client)["slots_ok"] == 2 * 5461, "two nodes to link")
    cluster[2].start()  # It knows only the old addresses.
    before.check_healed()


def test_a_forgotten_founder_returns_by_joining(cluster):
    founder = cluster.nodes.pop()
    old_id = founder.client()("CLUSTER", "MYID")
    founder.stop()
    client = cluster[0].client()
    wait_until(lambda: not client.reply("CLUSTER", "FORGET", old_id).is_error, "its link to end")
    cluster.settle()

    (founder.folder / "cluster.state").unlink()
    refused = founder.start().client()
    wait_until(lambda: b"set cluster-join" in refused.reply("GET", "key").raw, "the advice")
    founder.stop()
    (founder.folder / "cluster.state").unlink()
    founder.flags[-2:] = "--cluster-join", cluster.addresses[cluster[0]]
    cluster.nodes.append(founder.start())
    cluster.settle()
    assert founder.client()("CLUSTER", "MYID") != old_id


def start_on_old_address(cluster, founder, address):
    """A node with the founder's first settings, and an empty dir."""
    peers = founder.flags[founder.flags.index("--cluster-peers") + 1]
    return cluster.new_node(address, "--cluster-peers", peers).start()


def wait_for_refusal(cluster, newcomer, founder, key):
    client = newcomer.client()
    advice = f"has moved to {cluster.addresses[founder]}; to add it as a new node"
    wait_until(lambda: advice.encode() in client.reply("GET", key).raw, "the advice")
    assert client.reply("SET", key, "lost").raw.startswith(b"-CLUSTERDOWN")
    assert not (newcomer.folder / "cluster.state").exists()


@pytest.mark.parametrize("founder_is_up", [True, False])
def test_a_newcomer_on_a_founders_old_address_is_refused(cluster, founder_is_up):
    before, founder = Before(cluster), cluster[1]
    key, old_address = cluster.key_of(founder), cluster.addresses[founder]
    founder.stop()
    move(cluster, founder)
    founder.start()
    before.check_healed()
    if not founder_is_up:
        founder.stop()
    newcomer = start_on_old_address(cluster, founder, old_address)
    for _ in range(2):
        wait_for_refusal(cluster, newcomer, founder, key)
        newcomer.restart()
    wait_until(lambda: f"Refusing the node at {old_address}" in cluster[0].log, "the warning")
    assert f"Linked to node {before.ids[1].decode()} at {old_address}" not in (
        cluster[0].log.rpartition("Lost the link")[2])
    if not founder_is_up:
        assert cluster[0].client().reply("SET", key, "lost").raw.startswith(b"-CLUSTERDOWN")
        founder.start()
    before.check_healed()

    newcomer.stop()
    newcomer.flags[-2:] = "--cluster-join", cluster.addresses[cluster[0]]
    cluster.nodes.append(newcomer.start())
    cluster.settle()


def test_a_newcomer_that_an_outdated_peer_accepted_gives_way(cluster):
    before, (informed, founder, outdated) = Before(cluster), cluster.nodes
    key, old_address = cluster.key_of(founder), cluster.addresses[founder]
    outdated.stop()
    founder.stop()
    move(cluster, founder)
    founder.start()
    wait_until(lambda: f"at {cluster.addresses[founder]}" in informed.log, "the new link")
    founder.stop()
    informed.stop()
    outdated.start()
    newcomer = start_on_old_address(cluster, founder, old_address)
    wait_until(lambda: (newcomer.folder / "cluster.state").exists(), "the two to agree")
    informed.start()
    wait_for_refusal(cluster, newcomer, founder, key)
    founder.start()
    before.check_healed()


@pytest.mark.parametrize("has_been_away", [False, True])
def test_a_founder_that_lost_its_state_returns_on_its_address(cluster, has_been_away):
    before, founder = Before(cluster), cluster[1]
    for address in [None, cluster.addresses[founder]] * has_been_away:
        founder.stop()
        move(cluster, founder, address)
        founder.start()
        before.check_healed()
    founder.stop()
    (founder.folder / "cluster.state").unlink()
    founder.start()
    before.check_healed()


def test_a_founder_moves_again_with_an_old_state_file(cluster):
    before, founder = Before(cluster), cluster[1]
    state = (founder.folder / "cluster.state").read_bytes()
    for restores in False, False, True:
        founder.stop()
        if restores:
            (founder.folder / "cluster.state").write_bytes(state)
        move(cluster, founder)
        founder.start()
        before.check_healed()
