// One image's way from upload to result.

import { clearAlert, showAlert } from "./alert.js";
import { blob, json, persist, Problem, request, upload } from "./api.js";
import { byId, setText } from "./dom.js";
import { follow } from "./events.js";
import { chosenOptions, resetOptions } from "./options.js";
import { inputPicture, matchedPictures } from "./pictures.js";
import { saveBlob } from "./save.js";
import { clearSummary, showSummary } from "./summary.js";
import { addStep, clearTrace, showTrace } from "./trace.js";
import { showPictures } from "./viewer.js";

const STAGES = {
  queued: "Waiting for a worker…",
  running: "Working…",
  decode: "Reading the image…",
  search: "Trying strengths…",
  solve: "Denoising the whole frame…",
  encode: "Writing the file…",
};

/** The attempt on show: its file, its job's id, the input's picture, and a way to stop it. */
let current = null;

const say = (words) => setText(byId("status"), words);
const onTrouble = () => say("The connection was lost. Trying again…");

export async function denoise(file) {
  const input = current?.file === file ? current.input : null;
  abandon();
  const attempt = (current = { file, input, controller: new AbortController() });
  const { signal } = attempt.controller;
  begin(attempt);
  try {
    await run(attempt, signal);
  } catch (error) {
    if (!signal.aborted) fail(attempt, error);
  }
  if (!signal.aborted) setBusy(false);
}

async function run(attempt, signal) {
  const { file } = attempt;
  // The job reports a bad file, so a picture that fails here need not.
  const early = attempt.input ?? showInput(attempt, signal).catch(() => null);
  attempt.id = (await upload("v1/jobs", [file], chosenOptions(), signal)).id;
  const job = await follow(attempt.id, signal, { onEvent, onTrouble });
  if (job.error) throw new Problem(job.error);
  if (job.status !== "done") return stopped("Cancelled.");

  say("Fetching the result…");
  const part = (read, name) =>
    persist(() => read(`v1/jobs/${job.id}/${name}`, { signal }), onTrouble);
  const [output, trace] = await Promise.all([part(blob, "image"), part(json, "trace")]);
  signal.throwIfAborted();
  showSummary(job);
  showTrace(trace);
  byId("download").disabled = false;
  byId("download").onclick = () => saveBlob(output, outputName(file, job.result));
  try {
    const [before, after] = await matchedPictures(file, await early, output, job.result, signal);
    signal.throwIfAborted();
    attempt.input = before;
    showPictures(before.bitmap, after.bitmap);
  } catch (error) {
    signal.throwIfAborted();
    showPictures(null, null, `The result can be downloaded, but not shown. ${error.message}`);
  }
  say("Done.");
}

async function showInput(attempt, signal) {
  const input = await inputPicture(attempt.file, signal);
  signal.throwIfAborted();
  showPictures(input.bitmap, null);
  return (attempt.input = input);
}

function onEvent(name, data) {
  say(STAGES[name === "status" ? data.status : data.stage] ?? STAGES.running);
  if (data.stage === "start") clearTrace();
  if (data.stage === "search" && data.quality != null && !data.page) addStep(data);
}

function begin({ file, input }) {
  clearAlert();
  showWorkspace(true);
  byId("name").textContent = file.name;
  if (!byId("options").contains(document.activeElement)) byId("name").focus();
  byId("download").disabled = true;
  setBusy(true);
  say("Uploading…");
  showPictures(input?.bitmap, null, "Preparing a preview…");
  clearSummary("The chosen strength and its score will appear here.");
  clearTrace();
}

function fail({ file, controller }, error) {
  controller.abort();
  stopped("Not denoised.");
  showAlert(error, { subject: file.name, retry: () => denoise(file) });
  if ([400, 413, 415].includes(error.status) && error.code !== "frame_too_large") {
    // No setting can help this file. The first screen shows none, so none may linger.
    resetOptions();
    showWorkspace(false);
  }
}

function stopped(words) {
  setBusy(false);
  say(words);
  byId("download").disabled = true;
  clearSummary("There is no result.");
  clearTrace("There is no trace.");
  showPictures(current.input?.bitmap, null, "There is no preview.");
}

/** Stop the attempt, and free its worker and its room on the service. */
function abandon() {
  current?.controller.abort();
  if (!current?.id) return;
  // If this fails, the job still expires by itself.
  request(`v1/jobs/${current.id}`, { method: "DELETE", ask: false }).catch(() => {});
}

function setBusy(busy) {
  byId("workspace").classList.toggle("busy", busy);
  byId("cancel").hidden = !busy;
}

function showWorkspace(shown) {
  byId("welcome").hidden = shown;
  byId("workspace").hidden = !shown;
}

function outputName(file, { format }) {
  const [, stem, extension] = file.name.match(/^(.*?)(?:\.(\w{1,5}))?$/s);
  const spellings = { jpeg: ["jpg", "jpeg"], tiff: ["tif", "tiff"], pnm: ["pnm", "pgm", "ppm"] };
  const fitting = spellings[format] ?? [format];
  return `${stem}-clean.${fitting.includes(extension?.toLowerCase()) ? extension : fitting[0]}`;
}

byId("cancel").onclick = () => {
  abandon();
  current.id = null;
  stopped("Cancelled.");
  byId("name").focus();
};
byId("options").onsubmit = (event) => {
  event.preventDefault();
  if (current && !byId("view-frame").hidden) denoise(current.file);
};
