"""Server processes that form a cluster on loopback."""

from __future__ import annotations

import binascii
import itertools
from typing import Any, Callable, Iterator, Sequence

from .resp import Client
from .server import Server, free_port
from .waiting import wait_until

SLOTS = 16384


def slot_of(key: str | bytes) -> int:
    name = key.encode() if isinstance(key, str) else key
    tag, closed, _ = name.partition(b"{")[2].partition(b"}")
    return binascii.crc_hqx(tag if tag and closed else name, 0) % SLOTS


def cluster_info(client: Client) -> dict[str, Any]:
    """CLUSTER INFO's fields, without their prefix."""
    fields = (line.split(":") for line in client("CLUSTER", "INFO").decode().splitlines())
    return {name.removeprefix("cluster_"): int(text) if text.isdigit() else text
            for name, text in fields}


def is_settled(clients: Sequence[Client]) -> bool:
    """Whether just these nodes share all slots evenly, reach each other and have the same map."""
    wanted = {"slots_ok": SLOTS, "slots_to_move": 0, "known_nodes": len(clients),
              "size": len(clients)}
    if not all(wanted.items() <= cluster_info(client).items() for client in clients):
        return False
    return len({client.reply("CLUSTER", "SLOTS").raw for client in clients}) == 1


class Cluster:
    """`new_server(*flags, port=...)` makes a Server that is not started, and later closes it.

    `cluster[i]` is a node. `nodes` lists those that should have slots.
    """

    def __init__(self, new_server: Callable[..., Server], *flags: object) -> None:
        self.nodes: list[Server] = []
        self.addresses: dict[Server, str] = {}
        self._new_server = new_server
        self._flags = flags
        self._ports: set[int] = set()

    def __getitem__(self, index: int) -> Server:
        return self.nodes[index]

    def new_address(self) -> str:
        return f"127.0.0.1:{self._new_port()}"

    def new_node(self, address: str, *flags: object, **options: object) -> Server:
        """Neither started nor listed in `nodes`."""
        node = self._new_server("--bind", "127.0.0.1", "--cluster-listen", address, *self._flags,
                                *flags, port=self._new_port(), **options)
        self.addresses[node] = address
        return node

    def found(self, count: int, **options: object) -> Cluster:
        """The founders are in the order of their slots."""
        addresses = sorted(self.new_address() for _ in range(count))
        self.nodes = [self.new_node(address, "--cluster-peers", ",".join(addresses), **options)
                      for address in addresses]
        for node in reversed(self.nodes):
            node.start()
        self.settle()
        return self

    def join(self, *flags: object) -> Server:
        """Starts one more node, without waiting for its slots."""
        seed = self.addresses[self.nodes[0]]
        self.nodes.append(self.new_node(self.new_address(), "--cluster-join", seed, *flags))
        return self.nodes[-1].start()

    def leave(self, node: Server) -> None:
        """Has the node hand over its slots. It stays up."""
        with node.client() as client:
            client("CLUSTER", "LEAVE")
            wait_until(lambda: cluster_info(client)["my_role"] == "left", "a node to leave", 120)
        self.nodes.remove(node)
        self.settle()

    def settle(self) -> None:
        clients = [node.client() for node in self.nodes]
        wait_until(lambda: is_settled(clients), "the cluster to settle", 120)
        for client in clients:
            client.close()

    def slots_of(self, node: Server) -> set[int]:
        with node.client() as client:
            return {slot for first, last, (_, port, *_) in client("CLUSTER", "SLOTS")
                    if port == node.port for slot in range(first, last + 1)}

    def keys_of(self, node: Server, prefix: str = "key") -> Iterator[str]:
        """Names of keys that the node now owns."""
        slots = self.slots_of(node)
        assert slots, "the node owns no slots"
        names = (f"{prefix}{number}" for number in itertools.count())
        return (name for name in names if slot_of(name) in slots)

    def key_of(self, node: Server, prefix: str = "key") -> str:
        return next(self.keys_of(node, prefix))

    def _new_port(self) -> int:
        while (port := free_port()) in self._ports:
            pass
        self._ports.add(port)
        return port
