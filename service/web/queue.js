// The service's state: a badge in the header, and the queue's figures.

import { json } from "./api.js";
import { byId, fact, setText } from "./dom.js";
import { duration } from "./format.js";

const TROUBLES = { 0: "Offline", 401: "Key needed" };

export async function refreshQueue(ask) {
  try {
    const { queued, running, workers, oldest_seconds: oldest } = await json("v1/queue", { ask });
    if (!workers) badge("warn", "No worker yet");
    else if (queued) badge("warn", `${queued} waiting`);
    else badge("good", running ? "Working" : "Ready");
    byId("queue").replaceChildren(
      fact("Waiting", `${queued}`),
      fact("Running", `${running}`),
      fact("Workers", `${workers}`),
      fact("Longest wait", queued ? duration(oldest) : "–"),
    );
  } catch (error) {
    badge("bad", TROUBLES[error.status] ?? "Unavailable", error.message);
    byId("queue").replaceChildren();
  }
}

function badge(tone, words, title = "") {
  Object.assign(byId("pulse"), { className: `badge ${tone}`, title });
  setText(byId("pulse"), words);
}
