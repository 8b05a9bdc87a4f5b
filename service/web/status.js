// What the work on show is doing, in a line beside its name.

import { byId, setText } from "./dom.js";
import { methodName } from "./format.js";
import { addStep, clearTrace } from "./trace.js";

const STAGES = {
  queued: "Waiting for a worker…",
  running: "Working…",
  decode: "Reading the file…",
  search: "Trying strengths…",
  solve: "Denoising the whole frame…",
  encode: "Writing the file…",
};

export function setStatus(words, busy = false, share = null) {
  setText(byId("status"), words);
  byId("workspace").classList.toggle("busy", busy);
  byId("cancel").hidden = !busy;
  byId("close").hidden = busy;
  Object.assign(byId("share"), { hidden: share == null, value: share ?? 0 });
}

/** What `obtain` tells as it goes, until the signal ends the work. */
export function watcher(signal, onAccept) {
  const say = (words, share) => signal.aborted || setStatus(words, true, share);
  let method;
  return {
    signal,
    onAccept,
    onUpload({ route, options }) {
      method = options.method;
      say(route === "v1/still" ? "Aligning and merging the frames…" : "Uploading…");
    },
    onAside: () => say("Preparing the view…"),
    onTrouble: () => say("The connection was lost. Trying again…"),
    onEvent(name, data) {
      if (data.share != null) {
        return say(`Cleaning the clip${method ? ` (${methodName(method)})` : ""}…`, data.share);
      }
      say(STAGES[name === "status" ? data.status : data.stage] ?? STAGES.running);
      if (data.stage === "start") clearTrace();
      if (data.stage === "search" && data.quality != null && !data.page) addStep(data);
    },
  };
}
