import hashlib

from ..family import Family
from ..vocabulary import NOT_INTEGERS, Words

SCRIPTS = r"""
return {KEYS, ARGV}
return {1, 2.9, -2.9, 'x', true, false, {}, {{1}}, nil, 3}
return {{double = 1.5}, {map = {a = 1}}, {set = {a = 1}}, {big_number = '12'}, {ok = 'a\nb'}}
return {verbatim_string = {format = 'md', string = 'text'}}
redis.setresp(3) return {true, false, redis.call('GET', KEYS[1]) == nil}
return redis.call('GET', KEYS[1])
return redis.call('SET', KEYS[1], ARGV[1])
return redis.call('INCRBY', KEYS[1], 7363500532645888)
return redis.pcall('INCRBYFLOAT', KEYS[1], 0.25)
return redis.call('MGET', unpack(KEYS))
redis.call('SELECT', 1) return redis.call('APPEND', KEYS[1], 'x')
return {pcall(redis.call, 'INCR', KEYS[1])}
return redis.call('nonsense')
return redis.call('MULTI')
return redis.pcall('GET')
return redis.error_reply(ARGV[1])
return {redis.status_reply('fine'), {err = 'MINE own'}}
return redis.sha1hex(ARGV[1])
error('raised')
error({err = 'MINE raised'})
return missing
assigned = 1
return (
return cjson.encode({ARGV[1], 1.5, {a = {}}})
return cjson.decode('[1, "a", {"b": null}, [true]]')
return cmsgpack.pack(ARGV, -200, 2^40, 0.5, 0.1, {a = false})
return {cmsgpack.unpack(cmsgpack.pack(KEYS, ARGV))}
return {cmsgpack.unpack_one(cmsgpack.pack(1, 2), #ARGV)}
return struct.pack('!4>bI2<i3c0sxd', -1, 2, -3, 'abc', 'z', 0.5)
return {struct.unpack('>hBc2', ARGV[1])}
return {bit.tohex(bit.bxor(255, #ARGV), -4), bit.arshift(-256, 4)}
math.randomseed(#ARGV) return {math.random(1000), math.random(5, 9)}
""".strip().splitlines()

SHEBANGS = ["#!lua\n", "#!lua flags=no-writes\n", "#!lua flags=allow-oom,no-cluster\n",
            "#!lua flags=odd\n", "#!lua odd=1\n", "#!other\n"]


def library(body, flags):
    return ("#!lua name=lib\nredis.register_function{function_name = 'run', "
            f"flags = {{{flags}}}, callback = function(KEYS, ARGV) {body} end}}")


FAMILY = Family(
    """
    8x (EVAL | EVAL | EVAL_RO) script numkeys key... {value}
    SCRIPT FLUSH [SYNC | ASYNC | junk] ; SCRIPT FLUSH ; SCRIPT LOAD cached ; SCRIPT EXISTS sha...
    2x SCRIPT LOAD cached ; (EVALSHA | EVALSHA_RO) sha numkeys key... {value}
    4x FUNCTION LOAD [REPLACE] library ; (FCALL | FCALL_RO) RUN numkeys key... {value}
    FUNCTION (LIST [WITHCODE] [LIBRARYNAME pattern] | STATS | DELETE library-name | FLUSH)
    (SCRIPT | FUNCTION) KILL
    MULTI ; EVAL script 1 key value ; any ; EXEC
    WATCH key ; rival: EVAL script 1 same value ; MULTI ; EXEC
    2x any
    """,
    words={
        "script": Words(SCRIPTS, [line + script for line in SHEBANGS for script in SCRIPTS[5:8]]),
        "cached": Words(SCRIPTS[:8], ["return ("]),
        "sha": Words([hashlib.sha1(script.encode()).hexdigest() for script in SCRIPTS[:8]],
                     ["0" * 40, "short"]),
        "numkeys": Words([1], [0, 2, 9, -1, *NOT_INTEGERS]),
        "library": Words(
            [library(script, flags) for script in SCRIPTS for flags in ("", "'no-writes'")],
            ["return 1", "#!lua\n", "#!lua name=lib\nreturn 1", library("", "'odd'")]),
        "library-name": Words(["lib", "other"]),
    },
    borrows=("strings",),
)
