// The wall of cameras: each one's latest cleaned picture, with those in trouble first.

import { json } from "./api.js";
import { brightens } from "./brightness.js";
import { arrange, byId, html, setText, svg } from "./dom.js";
import { count, duration, number } from "./format.js";
import { gradeOf, noiseOf } from "./noise.js";
import { showImage } from "./pictures.js";

const PAGE_CARDS = 24;
// In grey levels. It keeps a steady camera's jitter from looking like an event.
const LEAST_SPAN = 4;

let pages = 1;
let cards = new Map();

export async function refreshCameras() {
  let cameras;
  try {
    cameras = await allCameras();
  } catch (error) {
    setText(byId("census"), "");
    return arrange(byId("cameras"), [placard("The cameras cannot be listed", error.message)]);
  }
  const urgency = ({ silent, degraded }) => (silent ? 2 : Number(degraded));
  const shown = cameras.sort((a, b) => urgency(b) - urgency(a)).slice(0, pages * PAGE_CARDS);
  cards = new Map(shown.map((camera) => [camera.name, card(camera)]));
  arrange(byId("cameras"), shown.length ? [...cards.values()] : [invitation]);
  byId("more-cameras").hidden = shown.length === cameras.length;
  const troubles = ["silent", "degraded"].flatMap((state) => {
    const { length } = cameras.filter((camera) => camera[state]);
    return length ? `${length} ${state}` : [];
  });
  setText(byId("census"), [count(cameras.length, "camera"), ...troubles].join(" · "));
}

/** The service lists them by name, so one in trouble may be on any page. */
async function allCameras() {
  const cameras = [];
  for (let cursor = ""; cursor != null;) {
    const { items, next } = await json(`v1/cameras?limit=1000&cursor=${cursor}`, { ask: false });
    cameras.push(...items);
    cursor = next;
  }
  return cameras;
}

function card(camera) {
  const element =
    cards.get(camera.name) ?? byId("camera-card").content.firstElementChild.cloneNode(true);
  const part = (selector) => element.querySelector(selector);
  const [tone, state] = condition(camera);
  element.className = `card camera ${tone}`;
  setText(part("h2"), camera.name);
  Object.assign(part(".badge"), { className: `badge ${tone}`, textContent: state });
  const at = camera.picture_at;
  part(".tag").textContent = at ? `${moment(at)} · ${age(at)} ago` : "No picture";
  refreshPicture(part("img"), camera);
  const lambda = camera.lambda == null ? "" : ` · λ ${number(camera.lambda)}`;
  const sent = `${count(camera.frames, "frame")}, the last ${age(camera.last_seen)} ago`;
  const readings = [
    camera.silent && html("p", { class: "warning" }, silence(camera)),
    camera.reason && html("p", { class: "warning" }, camera.reason),
    camera.quality != null && noise(camera),
    html("p", { class: "note" }, sent + lambda),
  ];
  part(".readings").replaceChildren(...readings.filter(Boolean));
  return element;
}

function refreshPicture(image, { name, picture_at: at }) {
  if (!at) image.hidden = true;
  if (!at || image.dataset.at === at) return;
  Object.assign(image, { alt: `The latest cleaned picture from ${name}` }).dataset.at = at;
  // After a failure, the next refresh tries again.
  showImage(image, `v1/pictures/${encodeURIComponent(name)}`).catch(() => delete image.dataset.at);
}

const age = (time) => duration((Date.now() - new Date(time)) / 1000);

function moment(time) {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  return today ? date.toLocaleTimeString() : date.toLocaleString();
}

const silence = ({ interval }) =>
  `It has stopped sending. Frames used to come every ${duration(Math.max(1, interval))}.`;

function condition({ silent, degraded, baseline }) {
  if (silent) return ["bad", "Silent"];
  if (degraded) return ["warn", "Degraded"];
  return baseline == null ? ["", "No baseline yet"] : ["good", "Normal"];
}

function noise({ quality, baseline, recent }) {
  const usual = baseline == null ? "" : `, usually ${noiseOf(baseline).toFixed(1)}`;
  const words = html(
    "div",
    {},
    html("strong", {}, `Noise: ${gradeOf(quality).toLowerCase()}`),
    html("p", { class: "note" }, `${noiseOf(quality).toFixed(1)} grey levels${usual}`),
  );
  const series = recent
    .filter((frame) => frame.quality != null)
    .map((frame) => noiseOf(frame.quality));
  return html("div", { class: "noise" }, words, sparkline(series));
}

function sparkline(values) {
  if (values.length === 1) values.push(values[0]);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const span = Math.max(high - low, LEAST_SPAN);
  const points = values.map((value, index) => [
    index / (values.length - 1),
    0.5 - (value - (low + high) / 2) / span,
  ]);
  return svg(
    "svg",
    { class: "spark", viewBox: "0 0 1 1", preserveAspectRatio: "none", "aria-hidden": true },
    svg("title", {}, "Noise in the recent frames"),
    svg("polyline", { points: points.join(" ") }),
  );
}

const placard = (title, ...words) =>
  html("div", { class: "drop" }, html("h2", {}, title), html("p", {}, ...words));

const invitation = placard(
  "No cameras yet",
  "A camera appears here once its frames are posted to ",
  html("code", {}, "v1/denoise?camera=NAME"),
);

byId("more-cameras").onclick = () => {
  pages += 1;
  refreshCameras();
};
brightens(byId("wall-brightness"), byId("cameras"));
