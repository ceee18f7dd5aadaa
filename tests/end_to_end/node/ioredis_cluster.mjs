// usage: node ioredis_cluster.mjs PORT
import assert from "node:assert/strict";
import { once } from "node:events";
import Redis from "ioredis";

const seeds = [{ host: "127.0.0.1", port: Number(process.argv[2]) }];
const cluster = new Redis.Cluster(seeds);
const listener = new Redis.Cluster(seeds);

const keys = Array.from({ length: 100 }, (_, number) => `key${number}`);
await Promise.all(keys.map((key) => cluster.set(key, key)));
assert.deepEqual(await Promise.all(keys.map((key) => cluster.get(key))), keys);
const sizes = await Promise.all(cluster.nodes("master").map((node) => node.dbsize()));
assert.equal(sizes.filter((size) => size > 0).length, 3);

assert.deepEqual(await cluster.multi().incr("{a}x").incr("{a}y").exec(), [[null, 1], [null, 1]]);
assert.equal(await cluster.eval("return redis.call('GET', KEYS[1])", 1, "key7"), "key7");

await listener.subscribe("news");
const heard = once(listener, "message");
await cluster.publish("news", "hello");
assert.deepEqual(await heard, ["news", "hello"]);

cluster.disconnect();
listener.disconnect();
console.log("passed");
