// The loop of PROTOCOL.md. It has a thread of its own because the zeromq package reports every
// attempt to reconnect, and libzmq stalls once 2,000 reports are unread: a blocking evaluation
// would keep the worker from finding a server that was down for a few minutes.
import { parentPort, workerData } from "node:worker_threads";

import { RemoteError } from "./errors.js";
import { Link } from "./link.js";

const { options, ended } = workerData;
const link = new Link();
let onOutcome;
let closed = false;

async function answerTo(reply) {
  if (reply.type === "wait") return { type: "ready" };
  parentPort.postMessage({ trial: reply });
  const outcome = await new Promise((resolve) => (onOutcome = resolve));
  return { ...outcome, ticket: reply.ticket };
}

async function serve() {
  link.connect(options);
  let reply = await link.request({ type: "ready" });
  while (reply.type !== "stop") reply = await link.request(await answerTo(reply));
  parentPort.postMessage({});
}

function report(error) {
  if (error instanceof RemoteError) parentPort.postMessage({ error: error.message });
  else if (!closed) throw error;
}

function close() {
  closed = true;
  link.close();
  parentPort.unref();
}

process.once("exit", () => {
  Atomics.store(ended, 0, 1);
  Atomics.notify(ended, 0);
});
parentPort.on("message", (message) => (message === "close" ? close() : onOutcome(message)));
serve().catch(report).finally(close);
