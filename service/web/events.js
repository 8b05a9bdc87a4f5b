// A job's server-sent events, read with fetch because EventSource cannot send a key.

import { interrupted, lostConnection, persist, request } from "./api.js";

/** Resolves to the job as it ended. After a break it resumes where it was. */
export function follow(id, signal, { onEvent, onTrouble }) {
  let seen = "0";
  return persist(async () => {
    const headers = { "Last-Event-ID": seen };
    const response = await request(`v1/jobs/${id}/events`, { headers, signal });
    for await (const fields of messages(response)) {
      signal.throwIfAborted();
      seen = fields.id ?? seen;
      if (fields.event === "end") return JSON.parse(fields.data);
      if (fields.data) onEvent(fields.event, JSON.parse(fields.data));
    }
    throw lostConnection();
  }, onTrouble);
}

async function* messages(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { done, value } = await reader.read().catch(interrupted);
    if (done) return;
    const blocks = (rest + value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const lines = block.split("\n").map((line) => line.match(/^([^:]*):? ?(.*)$/s).slice(1));
      yield Object.fromEntries(lines);
    }
  }
}
