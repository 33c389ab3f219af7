/** A bad address or key, a refusal by the server, or no server for too long. */
export class RemoteError extends Error {
  name = "RemoteError";
}
