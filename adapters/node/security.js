// Where a worker may connect: the loopback rule, and CURVE keys.
import { readFileSync } from "node:fs";
import { BlockList, isIP } from "node:net";
import { join } from "node:path";
import { inspect } from "node:util";

import { RemoteError } from "./errors.js";

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

export function checkedAddress(address, anyHost) {
  if (typeof address === "string" && address.startsWith("ipc://")) return address;
  // What comes before a ";" is the source address, which could pass for the host.
  const [, name, port] = /^tcp:\/\/([^;]+):(\d{1,5})$/.exec(address) ?? [];
  if (!name || Number(port) > 65535) {
    throw new RemoteError(
      `an address looks like 'tcp://127.0.0.1:5555' or 'ipc://path', got ${inspect(address)}`,
    );
  }
  const host = name.toLowerCase() === "localhost" ? "127.0.0.1" : name;
  if (!anyHost && !isLoopback(host)) {
    throw new RemoteError(
      `${address} is not a loopback address, so others on the network could read and change ` +
        "the trials. Give keys from keygen, or insecure: true on a trusted network",
    );
  }
  return `tcp://${host}:${port}`;
}

export function curveOptions(folder) {
  const own = join(folder, "worker.key_secret");
  return {
    curvePublicKey: readKey(own, "public-key"),
    curveSecretKey: readKey(own, "secret-key"),
    curveServerKey: readKey(join(folder, "server.key"), "public-key"),
  };
}

function isLoopback(host) {
  const ip = host.replace(/^\[(.*)\]$/, "$1");
  return isIP(ip) !== 0 && LOOPBACK.check(ip, `ipv${isIP(ip)}`);
}

function readKey(path, name) {
  let certificate;
  try {
    certificate = readFileSync(path, "utf8");
  } catch ({ code }) {
    throw new RemoteError(`cannot read ${path} (${code}); give the worker's folder from keygen`);
  }
  const key = new RegExp(`^\\s*${name}\\s*=\\s*"([^"]{40})"`, "m").exec(certificate)?.[1];
  if (!key) throw new RemoteError(`cannot read ${path} (it needs a ${name} of 40 Z85 characters)`);
  return key;
}
