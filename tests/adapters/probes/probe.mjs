// probe.py in JavaScript. Unnamed trials are evaluated asynchronously.
import { readSync, writeSync } from "node:fs";
import { setImmediate } from "node:timers/promises";

import { RemoteError, work } from "../../../adapters/node/worker.js";

const FAILURES = {
  fail: "no convergence at 20 °C",
  garble: "before \udcff after",
  ramble: "€".repeat(500_000),
};

function evaluate(design) {
  if (Array.isArray(design)) {
    const [a, b] = design;
    return setImmediate(Float64Array.of(a + b, a * b));
  }
  const { action, a, b } = design;
  if (action in FAILURES) throw new Error(FAILURES[action]);
  if (action === "block") {
    writeSync(1, "blocked\n");
    readSync(0, Buffer.alloc(1));
  }
  if (action === "record") return { sum: a + b, product: a * b, difference: a - b, ratio: a / b };
  if (action === "short") return [a + b];
  if (action === "nan") return [[NaN, a * b], [a - b]];
  return { difference: a - b, product: a * b, sum: a + b, note: "not a value" };
}

try {
  await work(process.argv[2], evaluate, {
    keys: process.env.PROBE_KEYS,
    insecure: "PROBE_INSECURE" in process.env,
    patience: Number(process.env.PROBE_PATIENCE) || undefined,
  });
} catch (error) {
  if (!(error instanceof RemoteError)) throw error;
  console.error(error.message);
  process.exitCode = 3;
}
