// Calls to the service. Addresses are relative, so the page works under a proxy's prefix.

import { apiKey, askForKey } from "./key.js";

/** The service's problem+json, or a failure in its shape. Status 0 means no answer. */
export class Problem extends Error {
  constructor({ status, code, detail }, retryAfter, location) {
    super(detail);
    Object.assign(this, { status, code, retryAfter, location });
  }

  /** Whether the same request may well succeed later. */
  get passing() {
    return [0, 408, 429, 502, 503, 504].includes(this.status);
  }
}

export const lostConnection = () =>
  new Problem({ status: 0, detail: "Check your connection, and that the service is running." });

/** A successful response, or a Problem. On a 401 it asks for a key, unless `ask` is false. */
export async function request(path, { ask = true, headers, ...init } = {}) {
  for (;;) {
    const key = apiKey();
    const response = await fetch(path, {
      ...init,
      cache: "no-store",
      headers: { ...headers, ...(key && { Authorization: `Bearer ${key}` }) },
    }).catch(interrupted);
    if (response.ok) return response;
    const problem = await problemOf(response);
    if (response.status !== 401) throw problem;
    if (key !== apiKey()) continue;
    if (!ask || !(await askForKey(key ? problem.message : ""))) throw problem;
  }
}

export const json = async (path, init) => (await request(path, init)).json().catch(interrupted);

export const blob = async (path, init) => (await request(path, init)).blob().catch(interrupted);

export function upload(path, files, options, signal) {
  const body = new FormData();
  for (const file of files) body.append("image", file);
  return request(`${path}?${new URLSearchParams(options)}`, { method: "POST", body, signal });
}

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

/** Repeat a call through an outage, and tell `onTrouble` of each failure. */
export async function persist(call, onTrouble) {
  for (let delay = 0.5; ; delay = Math.min(delay * 2, 8)) {
    try {
      return await call();
    } catch (error) {
      if (!error.passing) throw error;
      onTrouble(error);
      await pause(error.retryAfter || delay);
    }
  }
}

export function interrupted(error) {
  throw error.name === "AbortError" ? error : lostConnection();
}

async function problemOf(response) {
  // A proxy in between answers in its own format.
  const body = await response.json().catch(() => null);
  const detail = body?.detail ?? `The server answered ${response.status} ${response.statusText}`;
  const retryAfter = Number(response.headers.get("Retry-After"));
  const problem = { status: response.status, code: body?.code, detail };
  return new Problem(problem, retryAfter, response.headers.get("Location"));
}
