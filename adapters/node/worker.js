// Evaluate the trials of an asktell-mm server in Node.js.
import { on } from "node:events";
import { inspect } from "node:util";
import { Worker } from "node:worker_threads";

import { RemoteError } from "./errors.js";

export { RemoteError };

const MAX_REASON_CHARACTERS = 4000;
const CLOSING_MILLISECONDS = 5000;

/**
 * Evaluate a server's trials until its study is finished. The server may start later, and may
 * be killed and started again.
 *
 * @param {string} address Such as "tcp://127.0.0.1:5555".
 * @param {(design: any, trial: object) => unknown} evaluate Gets `params` if the variables are
 *   named, and otherwise `x`. Returns, or resolves to, the objectives and then the constraints:
 *   an array, a pair of arrays or an object by name, which can also hold the study's outputs.
 *   One objective can be a bare number. What it throws is a failure.
 * @param {object} [options]
 * @param {string} [options.keys] The worker's folder from keygen.
 * @param {boolean} [options.insecure] Allow any address without keys.
 * @param {number} [options.patience] Seconds without a server before giving up.
 * @returns {Promise<number>} How many trials it evaluated.
 * @throws {RemoteError}
 */
export async function work(address, evaluate, { keys, insecure = false, patience } = {}) {
  if (typeof evaluate !== "function") {
    throw new TypeError(`evaluate must be a function, got ${inspect(evaluate)}`);
  }
  const thread = startThread({ address, keys, insecure, patience });
  let evaluated = 0;
  for await (const [{ trial, error }] of on(thread, "message")) {
    if (error) throw new RemoteError(error);
    if (!trial) return evaluated;
    thread.postMessage(await outcome(evaluate, trial));
    evaluated += 1;
  }
}

function startThread(options) {
  const ended = new Int32Array(new SharedArrayBuffer(4));
  const thread = new Worker(new URL("./thread.js", import.meta.url), {
    workerData: { options, ended },
    execArgv: [], // some of the program's own flags are not allowed in a thread
  });
  // The zeromq package aborts the process if a thread is ended with its socket open.
  const letItClose = () => {
    thread.postMessage("close");
    Atomics.wait(ended, 0, 0, CLOSING_MILLISECONDS);
  };
  process.once("exit", letItClose);
  return thread.once("exit", () => process.off("exit", letItClose));
}

async function outcome(evaluate, trial) {
  try {
    const names = [...trial.objectives, ...trial.constraints];
    const given = await evaluate(trial.named ? trial.params : trial.x, trial);
    const answer = typeof given === "number" && names.length === 1 ? [given] : given;
    return { type: "result", ...resultIn(answer, names, trial.outputs) };
  } catch (error) {
    return { type: "failure", reason: reasonFor(error) };
  }
}

const isList = (value) => Array.isArray(value) || ArrayBuffer.isView(value);

// An output that is missing or no number is sent as nil: it must not cost the evaluation.
function resultIn(answer, names, outputs) {
  if (!outputs) return { values: valuesIn(answer, names) };
  const trailing =
    isList(answer) && !isList(answer[0]) && answer.length === names.length + outputs.length;
  const given = (name, i) => (isList(answer) ? trailing && answer[names.length + i] : answer[name]);
  const known = (value) => (typeof value === "number" ? value : null);
  return {
    values: valuesIn(trailing ? answer.slice(0, names.length) : answer, names),
    outputs: Object.fromEntries(outputs.map((name, i) => [name, known(given(name, i))])),
  };
}

function valuesIn(answer, names) {
  const values = isList(answer)
    ? Array.from(answer).flatMap((part) => (isList(part) ? Array.from(part) : [part]))
    : names.map((name) => answer?.[name]);
  if (values.length !== names.length || values.some((v) => typeof v !== "number" && v !== null)) {
    throw new TypeError(
      `the evaluation must give ${names.length} numbers (${names.join(", ")}), ` +
        `and gave ${inspect(answer)}`,
    );
  }
  return values;
}

function reasonFor(error) {
  const reason = error instanceof Error || typeof error === "string" ? `${error}` : inspect(error);
  // Half of a surrogate pair, which the cut itself can leave, has no UTF-8 form.
  return reason.slice(0, MAX_REASON_CHARACTERS).toWellFormed();
}
