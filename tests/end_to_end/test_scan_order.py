"""What a scan returns, or leaves behind, has hashes that are alike. That must not show."""

import pytest

SIZE, LEFT = 20_000, 600

# The commands that scan, add, remove and draw, and the words that go with each name added.
KINDS = {
    "keys": (["SCAN"], ["MSET"], ["DEL"], ["RANDOMKEY"], lambda name: (name, 1)),
    "set": (["SSCAN", "c"], ["SADD", "c"], ["SREM", "c"], ["SRANDMEMBER", "c"],
            lambda name: (name,)),
    "hash": (["HSCAN", "c"], ["HSET", "c"], ["HDEL", "c"], ["HRANDFIELD", "c"],
             lambda name: (name, 1)),
    "sorted set": (["ZSCAN", "c"], ["ZADD", "c"], ["ZREM", "c"], ["ZRANDMEMBER", "c"],
                   lambda name: (1, name)),
}


def pages(client, scan, count):
    cursor = None
    while cursor != b"0":
        cursor, page = client(*scan, cursor or 0, "COUNT", count)
        yield [name for name in page if name != b"1"]


@pytest.mark.parametrize("is_copied", [False, True], ids=["left behind", "copied"])
@pytest.mark.parametrize("kind", KINDS)
def test_pages_stay_short_and_draws_fair(kind, is_copied, client):
    scan, add, remove, draw, words_for = KINDS[kind]
    client(*add, *(word for n in range(SIZE) for word in words_for(f"name:{n}")))
    in_order = [name for page in pages(client, scan, 1000) for name in page]
    kept = in_order[-LEFT:]
    if is_copied:
        client("FLUSHALL")
        client(*add, *(word for name in kept for word in words_for(name)))
    else:
        client(*remove, *in_order[:-LEFT])

    small_pages = list(pages(client, scan, 10))
    assert sorted(name for page in small_pages for name in page) == sorted(kept)
    assert max(map(len, small_pages)) < 45

    drawn = client("EVAL", """local drawn = {}
                              for i = 1, 20000 do drawn[i] = redis.call(unpack(ARGV)) end
                              return drawn""", 0, *draw)
    assert set(drawn) == set(kept)
    if kind != "keys":
        assert len(set(client(*draw, 100))) == 100
