// usage: node ioredis.mjs PORT
import assert from "node:assert/strict";
import Redis from "ioredis";

const options = { host: "127.0.0.1", port: Number(process.argv[2]), retryStrategy: null };
const redis = new Redis({ ...options, db: 2, connectionName: "worker" });
const rival = new Redis({ ...options, db: 2, enableAutoPipelining: true });

assert.equal(await redis.client("GETNAME"), "worker");
assert.equal(await redis.set("lock", "a", "PX", 100_000, "NX"), "OK");
assert.equal(await rival.set("lock", "b", "NX"), null);

const bytes = Buffer.from([0, 255, 13, 10]);
await redis.set("bytes", bytes);
assert.deepEqual(await redis.getBuffer("bytes"), bytes);

assert.deepEqual(await redis.multi().rpush("queue", "a", "b").lpop("queue").exec(), [
  [null, 2],
  [null, "a"],
]);
await assert.rejects(redis.incr("queue"), /WRONGTYPE/);

await redis.watch("lock");
await rival.del("lock");
assert.equal(await redis.multi().set("lock", "c").exec(), null);

const keys = Array.from({ length: 1000 }, (_, n) => `user:${n}`);
await Promise.all(keys.map((key) => rival.set(key, 1)));
const found = await redis.scanStream({ match: "user:*" }).toArray();
assert.deepEqual(new Set(found.flat()), new Set(keys));

await Promise.all([redis.quit(), rival.quit()]);
console.log("passed");
