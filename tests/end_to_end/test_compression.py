"""compress-values, with the compressor on its own thread."""

import json
import random
from pathlib import Path

from harness import wait_until
from harness.cluster import Cluster

ON = ("--compress-values", "yes")


def record(number, version=0):
    return json.dumps({"customer_number": number, "version_of_record": version,
                       "delivery_address": f"{number % 97} Harbour Lane, Port Meadow",
                       "loyalty_programme": ["bronze", "silver", "gold"][number % 3],
                       "preferred_language": "English (United Kingdom)"}).encode()


def compressed(client):
    return client.info("compression")["compressed_values"]


def test_the_compressor_has_no_thread_until_it_is_needed(start_server):
    server = start_server()
    client = server.client()
    client.pipeline(("SET", number, record(number)) for number in range(2000))

    def threads():
        names = Path(f"/proc/{server.pid}/task").glob("*/comm")
        return sum(not name.read_text().startswith("jemalloc") for name in names)

    before = threads()
    client("CONFIG", "SET", "compress-values", "yes")
    wait_until(lambda: compressed(client) > 0, "values to be compressed")
    assert threads() == before + 1


def test_a_value_that_changes_while_it_is_compressed_keeps_its_change(start_server):
    client = start_server(*ON, "--maxmemory", "4mb").client()
    rng = random.Random(1)
    model = {}
    for version in range(150):
        numbers = [rng.randrange(12_000) for _ in range(200)]
        model.update((number, record(number, version)) for number in numbers)
        # A key that is deleted first counts as unused, and so is taken at once.
        replies = client.pipeline(command for number in numbers
                                  for command in (("DEL", number), ("SET", number, model[number])))
        assert not any(reply.is_error for reply in replies)
        if version % 50 == 0:
            client("SAVE")
    wait_until(lambda: compressed(client) == len(model), "all values to be compressed")
    assert client("MGET", *model) == list(model.values())
    assert b"A recount of every key agrees" in client("MEMORY", "DOCTOR")


def test_compressed_values_move_between_nodes_and_through_a_snapshot(new_server):
    cluster = Cluster(new_server, *ON, "--save", "", "--cluster-node-timeout", 30_000).found(2)
    staying, leaving = cluster.nodes
    client = staying.client()
    values = {f"key{number}": record(number) for number in range(2000)}
    client.pipeline(("SET", key, value) for key, value in values.items())
    wait_until(lambda: compressed(leaving.client()) > 900, "values to be compressed")
    cluster.leave(leaving)
    wait_until(lambda: compressed(client) == len(values), "those that moved to be compressed")
    client("SAVE")
    staying.restart()
    assert staying.client()("MGET", *values) == list(values.values())
