import { randomBytes } from "node:crypto";

import { decode, encode } from "@msgpack/msgpack";
import { Dealer } from "zeromq";

import { RemoteError } from "./errors.js";
import { checkedAddress, curveOptions } from "./security.js";

const VERSION = 1;
const RESEND_MILLISECONDS = 1000;
const UNEXPLAINED_REFUSALS = 5; // one can be a server that was killed during the handshake

/** Requests to the server, each sent again until it is answered. */
export class Link {
  #socket;
  #address;
  #patience;
  #seq = 0;
  #study;
  #connected = false;
  #everConnected = false;
  #refusal;

  connect({ address, keys, insecure, patience }) {
    this.#address = checkedAddress(address, Boolean(keys) || insecure === true);
    this.#patience = patience ?? Infinity;
    try {
      this.#socket = new Dealer({
        routingId: `node-${process.pid}-${randomBytes(8).toString("hex")}`,
        receiveHighWaterMark: 0,
        sendHighWaterMark: 10,
        sendTimeout: 0,
        linger: 0,
        maxMessageSize: 2 ** 24,
        ipv6: address.includes("["),
        ...(keys ? curveOptions(keys) : {}),
      });
      this.#followConnection(Boolean(keys));
      this.#socket.connect(this.#address);
    } catch (error) {
      throw new RemoteError(`cannot connect to ${this.#address}: ${error.message}`);
    }
  }

  async request(fields) {
    const message = { v: VERSION, seq: ++this.#seq, study: this.#study, ...fields };
    const request = encode(message, { ignoreUndefined: true });
    let lastConnected = performance.now();
    for (;;) {
      await this.#socket.send(request).catch(unlessTimedOut);
      const reply = await this.#awaitReply();
      if (reply) {
        this.#study = reply.study ?? this.#study;
        return reply;
      }
      if (this.#refusal) {
        throw new RemoteError(`${this.#address} refused the connection: ${this.#refusal}`);
      }
      if (this.#connected) {
        lastConnected = performance.now();
      } else if (performance.now() - lastConnected > this.#patience * 1000) {
        throw new RemoteError(`no server at ${this.#address} for ${this.#patience} s`);
      }
    }
  }

  close() {
    this.#socket?.close();
  }

  async #awaitReply() {
    const end = performance.now() + RESEND_MILLISECONDS;
    for (let left; (left = end - performance.now()) > 0; ) {
      this.#socket.receiveTimeout = Math.ceil(left);
      const reply = unpack(await this.#socket.receive().catch(unlessTimedOut));
      // An error counts in any version: it may say that ours is not spoken.
      if (reply?.type === "error") throw new RemoteError(`${this.#address} says: ${reply.message}`);
      if (reply?.v !== VERSION) continue;
      if (reply.type === "stop") return reply;
      if (["trial", "wait"].includes(reply.type) && reply.seq === this.#seq) return reply;
    }
  }

  /** A refused key looks like silence; only the monitor tells them apart. */
  #followConnection(keyed) {
    const { events } = this.#socket;
    let refusals = 0;
    events.on("handshake", () => (this.#connected = this.#everConnected = true));
    events.on("disconnect", () => (this.#connected = false));
    events.on("handshake:error:auth", () => {
      this.#refusal ??= "this worker's key is not on the server's allow-list";
    });
    events.on("handshake:error:protocol", () => {
      this.#refusal ??= "only one side uses keys; give keys to both or to neither";
    });
    events.on("handshake:error:other", () => {
      if (this.#everConnected || ++refusals !== UNEXPLAINED_REFUSALS) return;
      if (keyed) {
        this.#refusal ??= "server.key is not this server's key, or the server uses no keys";
      } else {
        // It can also be a tunnel whose server has not started yet.
        console.warn(`${this.#address} keeps closing the connection; does it need keys?`);
      }
    });
  }
}

function unlessTimedOut(error) {
  if (error.code !== "EAGAIN") throw error;
}

function unpack(frames) {
  try {
    return frames && decode(frames[0]);
  } catch {
    return undefined;
  }
}
