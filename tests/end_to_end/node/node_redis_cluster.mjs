// usage: node node_redis_cluster.mjs PORT
import assert from "node:assert/strict";
import { createCluster } from "redis";

const cluster = createCluster({ rootNodes: [{ url: `redis://127.0.0.1:${process.argv[2]}` }] });
await cluster.connect();
assert.equal(cluster.masters.length, 3);

const keys = Array.from({ length: 100 }, (_, number) => `key${number}`);
await Promise.all(keys.map((key) => cluster.set(key, key)));
assert.deepEqual(await Promise.all(keys.map((key) => cluster.get(key))), keys);
assert.deepEqual(await cluster.multi().incr("{a}x").incr("{a}y").exec(), [1, 1]);

let hear;
const heard = new Promise((resolve) => (hear = resolve));
await cluster.sSubscribe("news", hear);
await cluster.sPublish("news", "hello");
assert.equal(await heard, "hello");

await cluster.close();
console.log("passed");
