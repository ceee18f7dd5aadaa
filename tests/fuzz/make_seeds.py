"""usage: make_seeds.py SERVER FOLDER

Writes each target's seeds and dictionary, to FOLDER/TARGET/. They are made from the differential
test's grammars, and by asking miniredis and Redis, so a new command or setting is covered at once.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import datasets
from differential.family import all_families, random_steps
from harness import Server, encode, link_redis_server
from harness.resp import to_bytes

ROOT = Path(__file__).resolve().parents[2]
EDGES = [2**31 - 1, 2**32, 2**63 - 1, -2**63, 2**64 - 1]

# What the grammars leave out, since its replies differ from Redis's or depend on timing.
SCENES = [
    "(b) BLPOP l m 1\nRPUSH l a b\n(b) BLMOVE m l LEFT RIGHT 0.1\n+200\n(b) BZPOPMIN z 0\n"
    "ZADD z 1 a\n(b) BLMPOP 0 2 x y LEFT COUNT 2\nCLIENT UNBLOCK 3 ERROR\nRENAME l y",
    "XGROUP CREATE s g $ MKSTREAM\n(b) XREADGROUP GROUP g c BLOCK 0 STREAMS s >\nXADD s * f v\n"
    "+50\nXAUTOCLAIM s g d 10 0 COUNT 5\n(b) XREAD BLOCK 10 STREAMS s $\nDEL s\n+20",
    "(b) HELLO 3\n(b) CLIENT TRACKING ON BCAST PREFIX a\n(b) PSUBSCRIBE __key*\nSET a 1 PX 5\n+200",
    "(b) MONITOR\nCLIENT TRACKING ON OPTIN\nCLIENT CACHING YES\nGET a\nSWAPDB 0 1\n(b) RESET",
    "SETRANGE a 900000 x\nCOPY a b\nCOPY a c\nSETBIT d 8000000 1\nBITOP OR e c d\nMEMORY USAGE e",
    "CONFIG SET maxmemory 100000 maxmemory-policy allkeys-lfu\nSETRANGE a 9000 x\nOBJECT FREQ a",
    "CONFIG SET list-max-listpack-size 2 zset-max-listpack-entries 0\nRPUSH l a b c d e\n"
    "LINSERT l AFTER c x\nLREM l 0 b\nZADD z 1 a 2 b\nZRANGE z 0 -1\nSORT l ALPHA LIMIT 1 2",
    "SET a 1\nBGSAVE\nDUMP a\nFLUSHALL ASYNC\nSAVE\nLASTSAVE\nCLIENT PAUSE 10 WRITE\nSET a 1\n+20",
    "INFO everything\nMEMORY STATS\nSLOWLOG GET 2\nLATENCY HISTOGRAM get\nCOMMAND DOCS get\n"
    "COMMAND GETKEYS SET a b\nCLIENT LIST\nCLIENT KILL ID 3\nACL LOG 1\nWAIT 0 0\nCLUSTER INFO",
    "EVAL \"return cmsgpack.unpack(cmsgpack.pack(cjson.decode(ARGV[1])))\" 0 '[1,{\"a\":2}]'\n"
    "EVAL \"return {struct.unpack(ARGV[1], struct.pack(ARGV[1], 1, ARGV[2]))}\" 0 >I4c0 x\n"
    "EVAL \"return {cmsgpack.unpack_limit(ARGV[1], ARGV[2], ARGV[3])}\" 0 \"\\x92\\x01\\xa1a\" 1 0",
]


def write(folder, seeds, words):
    shutil.rmtree(folder / "seeds", ignore_errors=True)
    (folder / "seeds").mkdir(parents=True)
    for number, seed in enumerate(seeds):
        (folder / "seeds" / f"{number:04}").write_bytes(to_bytes(seed))
    lines = ['"' + "".join(f"\\x{byte:02x}" for byte in to_bytes(word)) + '"\n' for word in words]
    (folder / "dictionary").write_text("".join(sorted(set(lines))))


def command_seeds():
    for name, family in all_families().items():
        for seed in range(12):
            lines = map(str, random_steps(family, f"{name} {seed}", 16))
            yield "\n".join(line for line in lines if len(line) < 300)
    yield from SCENES


def command_words(client):
    tokens = re.findall(rb"\r\ntoken\r\n\$\d+\r\n(\S+)", client.reply("COMMAND", "DOCS").raw)
    return [*(b" " + token for token in tokens),
            *(b"\n" + name.replace(b"|", b" ") + b" " for name in client("COMMAND", "LIST"))]


def rdb_seeds(server):
    """Each key as a payload without its footer, and then as the one key of a file."""
    client = server.client()
    client("CONFIG", "SET", "hash-max-listpack-entries", 20, "zset-max-listpack-entries", 20)
    datasets.populate(client, large=20)
    yield client("FUNCTION", "DUMP")[:-10]
    for key in sorted(client("KEYS", "*")):
        records = client("DUMP", key)[:-10]
        yield records
        yield (b"REDIS0010\xfa\x01a\x01b\xfe\x01\xfb\x01\x01\xfc" + bytes(8) + b"\xf8\x05"
               + records[:1] + b"\x01k" + records[1:] + b"\xff" + bytes(8))


def old_rdb_seeds():
    """Encodings that Redis 7 reads but no longer writes: a zipmap, ziplists, and text scores."""
    entries = b"\x00\x01a\x03\xf2\x02\xc0\x01\x02\x04\xfe\x05"
    ziplist = (11 + len(entries)).to_bytes(4, "little") + b"\x13\0\0\0\x04\0" + entries + b"\xff"
    for tag in (b"\x0a", b"\x0c", b"\x0d", b"\x0e\x01"):
        yield tag + bytes([len(ziplist)]) + ziplist
    yield b"\x09\x07\x01\x01a\x01\x00b\xff"
    yield b"\x03\x02\x01a\x031.5\x01b\xfe"


def wire(*fields):
    def number(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + number(n >> 7)

    return b"".join(number(f) if isinstance(f, int) else number(len(f)) + to_bytes(f)
                    for f in fields)


def cluster_seeds():
    """frames.hpp has the layouts. The key "a" is the peer's, and "b" is not."""
    def run(mode, queued, *commands):
        def listed(lines):
            return [len(lines), *(f for c in lines for f in (len(c.split()), *c.split()))]

        return b"f" + wire(1, 5, mode, 0, 0, 0, "a:1", *listed(queued), *listed(commands))

    def replies(text, count=1, outcome=0, retry=()):
        return b"f" + wire(2, 1, count, outcome, 0, text, len(retry), *retry)

    answers = {"GET a": "$1\r\nx\r\n", "MGET a b": "*1\r\n$-1\r\n", "DEL a b": ":1\r\n",
               "MSET a 1 b 2": "+OK\r\n", "DBSIZE": ":3\r\n", "KEYS *": "*1\r\n$1\r\na\r\n",
               "SCAN 0": "*2\r\n$1\r\n0\r\n*0\r\n", "RANDOMKEY": "$1\r\na\r\n",
               "FLUSHALL": "+OK\r\n", "PUBSUB NUMSUB c": "*2\r\n$1\r\nc\r\n:1\r\n",
               "SCRIPT EXISTS x": "*1\r\n:0\r\n", "WATCH a\r\nMULTI\r\nGET a\r\nEXEC": "+OK\r\n"}
    scenes = [[b"c" + command.encode(), replies(text), b"t"] for command, text in answers.items()]
    scenes += [
        # Whole replies that are not of their command's shape.
        [b"cPUBSUB NUMSUB c", replies("(2\r\n"), b"t"],
        [b"cMGET a b", replies(":1\r\n"), b"t"],
        [run(0, [], "SET b 1", "GET b", "GET a"), b"f" + wire(5, 5)],
        [run(0, [], "WATCH b"), run(2, ["INCR b"], "EXEC"), b"f" + wire(4, 5)],
        [run(0, [], "BLPOP b 0"), b"cLPUSH b x", run(1, [], "DBSIZE"), b"d"],
        [b"cBLPOP a 0", b"f" + wire(3, 1), replies("", 0, 1, ["BLPOP", "a", "1"]), b"t", b"d"],
        [b"f" + wire(6, 5, 1, 15495), run(3, [], "SET a 1"), b"m\x01\x02", b"f" + wire(8, 5)],
        [b"cSET b 1", b"cCLUSTER LEAVE", b"t", b"f" + wire(7, 1, "", 1), b"t", b"cCLUSTER NODES"],
        [b"cSUBSCRIBE c", b"f" + wire(9, 0, "c", "m", 10, 5, "a", 11, 12, 1, "return 1")],
        [b"m\x02\x00\x07\x01", b"t", b"cCLUSTER SHARDS", b"cGET a", b"cCONFIG SET hz 5"],
    ]
    return [b"\n\n".join(scene) for scene in scenes]


def config_seeds(settings):
    yield from (path.read_text() for path in (ROOT / "miniredis.toml",
                                              ROOT / "packaging/miniredis.toml"))
    yield "port = 1\r\nhz = 5 # \xe9\r\n".encode("utf-16") + b"#set\nrequirepass \"'\\\xff"
    yield "namespace = [{name = 'a', db = 1}]\n#set\nnamespace.a.maxmemory 1mb\nmaxmemory 5%"
    yield "requirepass = {hex = 'ff'}\n[[namespace]]\nname = 'a'\nprefix = '''\nq'''\n#set\nhz 1"
    yield "cluster-listen = '[::1]:1'\ncluster-peers = ['[::1]:1', '127.0.0.1:2']\n#set\nsave 1 1"
    yield "bind * -::*\nrequirepass \"a\\x00\"\nsave 1 1\nsave 2 2\ninclude x\nmaxmemory 1gb\n"
    for name, value in settings:
        yield b"%b = '%b'\n#set\n%b %b1" % (name, value, name, value)


def main(binary, folder):
    with tempfile.TemporaryDirectory() as name:
        scratch, flags = Path(name), ["--bind", "127.0.0.1", "--save", ""]
        with (Server(binary, scratch / "ours", flags) as ours,
              Server(link_redis_server(scratch), scratch / "redis", flags) as redis):
            words = command_words(ours.client())
            settings = [(name, text) for name, text in ours.client(3)("CONFIG", "GET", "*").items()
                        if name not in (b"dir", b"port")]
            payloads = [*rdb_seeds(ours), *rdb_seeds(redis), *old_rdb_seeds()]

    binary_edges = [n.to_bytes(size, "little") for size in (2, 4, 8)
                    for n in (2**(8 * size) - 1, 2**(8 * size - 1))]
    write(folder / "commands", command_seeds(), words)
    write(folder / "rdb", payloads, [*binary_edges, b"\x80", b"\x81", b"\xc3"])
    write(folder / "cluster", cluster_seeds(),
          ["\n\nt", "\n\nd", "\n\nc", "\r\n", *(wire(n % 2**64) for n in EDGES), *EDGES])
    write(folder / "config", config_seeds(settings),
          [*(name for name, _ in settings), "#set\n", "[[namespace]]\n", " = ", '"""', *EDGES])
    write(folder / "links", [bytes([0, 1, 0, 1, 10, 200, 0, 0, 0, 1, 12, 50, 7, 1] * 3)[::-1]],
          binary_edges)
    write(folder / "resp", [b"\0" + encode("SET", "k", "v" * 20) + b"GET 'k' \"\\x41\"\r\n",
                            b"\4*3\r\n$66000\r\n\xfe\xfe\r\n$0\r\n\r\n$66001\r\n\xfe\xfey\r\nA\n",
                            b"\5%1\r\n+a\r\n~2\r\n:1\r\n,1.5\r\n"], ["\r\n", "*", "$", *EDGES])


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), Path(sys.argv[2]))
