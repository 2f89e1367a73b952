// The planning service, by the Connect protocol with JSON.

const SERVICE = "mst.v1.PlanningService/";
const CALL_MS = 30_000;
const END_OF_STREAM = 2;
// The Date header has whole seconds, so a smaller difference says nothing.
const LEAST_SKEW_MS = 3000;

class ApiError extends Error {
  constructor({ code = "unavailable", message = "The server cannot be reached." } = {}) {
    super(message);
    this.code = code;
  }

  /** The call may not have been decided, so it is worth repeating with the same request id. */
  get transient() {
    return ["unavailable", "deadline_exceeded", "resource_exhausted", "canceled"].includes(this.code);
  }
}

export class Api {
  token = "";
  #skew = 0;

  /** The server's clock in milliseconds since 1970, even on a device whose own clock is wrong. */
  clock() {
    return Date.now() + this.#skew;
  }

  settings() {
    return this.#json("settings.json");
  }

  call(method, request) {
    return this.#json(SERVICE + method, "application/json", JSON.stringify(request));
  }

  async missionIds() {
    const ids = [];
    let page = {};
    do {
      page = await this.call("ListMissions", { pageSize: 1000, pageToken: page.nextPageToken });
      ids.push(...(page.missions ?? []).map((mission) => mission.id));
    } while (page.nextPageToken);
    return ids;
  }

  /** Resolves once the stream is open, to its messages. They end only by an `ApiError`. */
  async stream(method, request, signal) {
    const message = new TextEncoder().encode(JSON.stringify(request));
    const body = new Uint8Array(5 + message.length);
    new DataView(body.buffer).setUint32(1, message.length);
    body.set(message, 5);
    return messages(await this.#fetch(SERVICE + method, "application/connect+json", body, signal));
  }

  async #json(path, type, body) {
    const response = await this.#fetch(path, type, body, AbortSignal.timeout(CALL_MS));
    return response.json().catch(unreachable);
  }

  async #fetch(path, type, body, signal) {
    const headers = { ...(type && { "Content-Type": type }) };
    if (this.token) headers.Authorization = `Bearer ${this.token}`;
    const method = body ? "POST" : "GET";
    const response = await fetch(path, { method, headers, body, signal, cache: "no-store" }).catch(
      unreachable,
    );
    // What is not JSON comes from a proxy that could not reach the server.
    if (!response.ok) throw new ApiError(await response.json().catch(unreachable));
    const skew = Date.parse(response.headers.get("Date")) - Date.now();
    this.#skew = Math.abs(skew) > LEAST_SKEW_MS ? skew : 0;
    return response;
  }
}

function unreachable() {
  throw new ApiError();
}

async function* messages(response) {
  const reader = response.body.getReader();
  let unread = new Uint8Array();
  const take = async (length) => {
    const bytes = new Uint8Array(length);
    for (let filled = 0; filled < length;) {
      if (!unread.length) unread = (await reader.read().catch(unreachable)).value ?? unreachable();
      const part = unread.subarray(0, length - filled);
      bytes.set(part, filled);
      filled += part.length;
      unread = unread.subarray(part.length);
    }
    return bytes;
  };
  for (;;) {
    const head = new DataView((await take(5)).buffer);
    const message = JSON.parse(new TextDecoder().decode(await take(head.getUint32(1))));
    if (head.getUint8(0) & END_OF_STREAM) throw new ApiError(message.error);
    yield message;
  }
}

/** `crypto.randomUUID` is missing from pages that are served without TLS beyond loopback. */
export function newRequestId() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
