// usage: node bullmq.mjs PORT
import assert from "node:assert/strict";
import { FlowProducer, Queue, QueueEvents, Worker } from "bullmq";

const options = { connection: { host: "127.0.0.1", port: Number(process.argv[2]) } };
const queue = new Queue("sums", options);
const events = new QueueEvents("sums", { ...options, lastEventId: "0" });
const flows = new FlowProducer(options);
await events.waitUntilReady();

const started = [];
async function work(job) {
  started.push(job.name);
  if (job.attemptsMade < job.data.failures) throw new Error("not yet");
  const terms = job.data.terms ?? Object.values(await job.getChildrenValues());
  return terms.reduce((sum, term) => sum + term, 0);
}

const low = await queue.add("low", { terms: [1, 2] }, { priority: 9 });
const high = await queue.add("high", { terms: [3, 4] }, { priority: 1 });
const worker = new Worker("sums", work, options);
assert.equal(await low.waitUntilFinished(events), 3);
assert.equal(await high.waitUntilFinished(events), 7);
assert.deepEqual(started, ["high", "low"]);

const delayed = await queue.add("delayed", { terms: [5] }, { delay: 100 });
assert.equal(await delayed.waitUntilFinished(events), 5);

const retries = { attempts: 3, backoff: { type: "fixed", delay: 10 } };
const flaky = await queue.add("flaky", { terms: [6], failures: 2 }, retries);
assert.equal(await flaky.waitUntilFinished(events), 6);
const hopeless = await queue.add("hopeless", { terms: [], failures: 3 }, retries);
await assert.rejects(hopeless.waitUntilFinished(events), /not yet/);

const child = (terms) => ({ name: "child", queueName: "sums", data: { terms } });
const parent = { name: "parent", queueName: "sums", data: {} };
const flow = await flows.add({ ...parent, children: [child([1, 2]), child([10])] });
assert.equal(await flow.job.waitUntilFinished(events), 13);

const counts = await queue.getJobCounts("completed", "failed");
assert.deepEqual([counts.completed, counts.failed], [7, 1]);

await worker.close();
await queue.obliterate();
assert.equal(await queue.getCompletedCount(), 0);
await Promise.all([queue.close(), events.close(), flows.close()]);
console.log("passed");
