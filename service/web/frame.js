// One file's way from upload to result. The last result stays until another has taken its place.

import { clearAlert, showAlert } from "./alert.js";
import { byId } from "./dom.js";
import { erase } from "./jobs.js";
import { editSettings, settingsFor } from "./options.js";
import { inputPicture } from "./pictures.js";
import { onStill } from "./player.js";
import { clearResult, showResult } from "./result.js";
import { recall, remember } from "./session.js";
import { discard, shelve, sweep, unshelve } from "./shelf.js";
import { setStatus, watcher } from "./status.js";
import { showPictures } from "./viewer.js";
import { carryOut, kindOf, ordersOf, picturesOf, reuseOrders, ticketFor } from "./work.js";

/** Each is a `ticket` and its `file`: the work on show, and the last that was finished. */
let current = null;
let finished = null;
let controller = new AbortController();

export const denoise = (file) =>
  start({ file, ticket: ticketFor(file.name, settingsFor(kindOf(file))) });

/** Show a batch's job. */
export function openJob({ id, name, kind, options }, file) {
  const settings = { ...settingsFor(kind === "clip" ? "clip" : "image"), rival: "", ...options };
  const orders = [{ route: "v1/jobs", options, id, borrowed: true }];
  location.hash = "#frame";
  return start({ file, ticket: { name, settings, orders } });
}

/** Take up what this tab showed before a reload. */
export async function resume() {
  const saved = recall("work") ?? [];
  const files = {};
  for (const { key } of saved) files[key] ??= key && (await unshelve(key));
  const works = saved.map(({ ticket, key }) => ({ ticket, file: files[key] }));
  sweep(saved.map(({ key }) => key));
  if (current || !works.length) return;
  if (works.length > 1) finished = works[0];
  await open(works.at(-1));
}

/** Without the file there is nothing to run again, so its settings are only shown. */
export function editShownSettings() {
  if (!current) return;
  editSettings(current.ticket.settings.kind, current.ticket.settings);
  byId("options").inert = !current.file;
}

function start(work) {
  clearAlert();
  return open(work);
}

async function open(work) {
  controller.abort();
  const { signal } = (controller = new AbortController());
  const { ticket, file } = work;
  change(work, finished);
  begin(work, signal);
  try {
    const watch = watcher(signal, save);
    const made = await carryOut(ticket, file, watch);
    let note = "";
    const pictures = await picturesOf(ticket, file, made, watch).catch((error) => {
      note = `The result can be downloaded, but not shown. ${error.message}`;
      return [];
    });
    signal.throwIfAborted();
    correctKind(ticket, made.results[0].job);
    change(work, work);
    await save();
    signal.throwIfAborted();
    showResult(work, made, pictures, note);
    setStatus("Done.");
  } catch (error) {
    if (!signal.aborted) fail(work, error);
  }
}

function begin({ ticket, file }, signal) {
  showWorkspace(true);
  byId("name").textContent = ticket.name;
  if (!byId("options").contains(document.activeElement)) byId("name").focus();
  byId("back").hidden = !ticket.clip;
  if (!byId("view-frame").hidden) editShownSettings();
  setStatus("Working…", true);
  clearResult("How noisy it was, and what was gained, will appear here.");
  if (ticket.settings.kind !== "image" || !file) return showPictures([], { note: "Working…" });
  showPictures([], { note: "Preparing a preview…" });
  // The job reports a bad file, so a picture that fails here need not.
  const show = ({ bitmap }) =>
    showPictures([{ label: "Before", picture: bitmap }], { subject: file });
  inputPicture(file, signal).then(
    (input) => signal.aborted || show(input),
    () => {},
  );
}

/** The settings were picked by the file's name, and the service has now seen its bytes. */
function correctKind(ticket, job) {
  const kind = job.kind === "denoise" ? "image" : job.kind;
  if (kind === ticket.settings.kind) return;
  ticket.settings = { ...ticket.settings, kind };
  if (!byId("view-frame").hidden) editShownSettings();
}

function fail(work, error) {
  const { ticket, file } = work;
  showAlert(error, { subject: ticket.name, retry: () => again(work, ticket.settings) });
  const hopeless = [400, 413, 415].includes(error.status) && error.code !== "frame_too_large";
  if (fallBack()) return;
  if (hopeless || !file) close();
  else stop("Not denoised.");
}

/** Go back to the last result, if there is one. */
function fallBack() {
  if (!finished || finished === current) return false;
  open(finished);
  return true;
}

function stop(words) {
  controller.abort();
  for (const order of ordersOf(current.ticket)) erase(order);
  remember("work", null);
  setStatus(words);
  clearResult("There is no result.", "There is no trace.");
  byId("stage-note").textContent &&= "There is no preview.";
}

function close() {
  controller.abort();
  change(null, null);
  remember("work", null);
  clearResult("");
  showPictures([]);
  // The first screen shows no settings, so none may linger.
  for (const kind of ["still", "clip", "image"]) editSettings(kind, {});
  showWorkspace(false);
}

/** Set the two works, and let go of the jobs and files that neither needs. */
function change(...works) {
  const earlier = [current, finished];
  [current, finished] = works;
  const ids = works.flatMap((work) => ordersOf(work?.ticket)).map((order) => order.id);
  for (const order of new Set(earlier.flatMap((work) => ordersOf(work?.ticket)))) {
    if (!ids.includes(order.id)) erase(order);
  }
  for (const old of earlier) {
    if (old?.file && !works.some((work) => work?.file === old.file)) discard(old.file);
  }
}

async function save() {
  const { signal } = controller;
  const works = [...new Set([finished, current])].filter(Boolean);
  const keys = await Promise.all(works.map(({ file }) => file && shelve(file)));
  if (signal.aborted) return;
  remember(
    "work",
    works.map(({ ticket }, index) => ({ ticket, key: keys[index] })),
  );
}

function again({ ticket, file }, settings, reuse = false) {
  if (!file) return start({ ticket, file });
  const next = ticketFor(ticket.name, settings, ticket);
  if (reuse) reuseOrders(next, ticket);
  return start({ file, ticket: next });
}

function showWorkspace(shown) {
  byId("welcome").hidden = shown;
  byId("workspace").hidden = !shown;
}

function applySettings(reuse) {
  if (!current || byId("view-frame").hidden || !byId("options").reportValidity()) return;
  again(current, settingsFor(current.ticket.settings.kind), reuse);
}

onStill((moment) => {
  const { ticket: clip, file } = current;
  start({ file, ticket: ticketFor(clip.name, settingsFor("still"), { moment, clip }) });
});
byId("back").onclick = () => start({ file: current.file, ticket: current.ticket.clip });
byId("cancel").onclick = () => {
  if (!fallBack()) stop("Cancelled.");
  byId("name").focus();
};
byId("close").onclick = () => {
  close();
  document.querySelector("#welcome [data-choose]").focus();
};
byId("options").onchange = ({ target }) => target.matches("select") && applySettings(true);
byId("options").onsubmit = (event) => {
  event.preventDefault();
  applySettings(false);
};
