// usage: node node_redis.mjs PORT PROTOCOL
import assert from "node:assert/strict";
import { createClient, WatchError } from "redis";

const [port, protocol] = process.argv.slice(2).map(Number);
const socket = { host: "127.0.0.1", port, reconnectStrategy: false };
const redis = await createClient({ socket, RESP: protocol, database: 2, name: "worker" }).connect();
const rival = await redis.duplicate().connect();

const { name, db, resp } = await redis.clientInfo();
assert.deepEqual({ name, db, resp }, { name: "worker", db: 2, resp: protocol });
assert.equal((await redis.configGet("maxmemory")).maxmemory, "0");

assert.equal(await redis.setEx("session", 1000, "żółw"), "OK");
assert.deepEqual(await redis.mGet(["session", "missing"]), ["żółw", null]);
assert.ok((await redis.ttl("session")) > 900);

assert.deepEqual(await redis.multi().rPush("queue", ["a", "b"]).lPop("queue").exec(), [2, "a"]);
await assert.rejects(redis.incr("queue"), /WRONGTYPE/);

await redis.watch("session");
await rival.del("session");
await assert.rejects(redis.multi().set("session", "stale").exec(), WatchError);

const keys = Array.from({ length: 1000 }, (_, n) => `user:${n}`);
await Promise.all(keys.map((key) => redis.set(key, "1")));
const found = [];
for await (const page of redis.scanIterator({ MATCH: "user:*" })) found.push(...page);
assert.deepEqual(new Set(found), new Set(keys));

await Promise.all([redis.close(), rival.close()]);
console.log("passed");
