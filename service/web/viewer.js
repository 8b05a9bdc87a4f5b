// Two pictures against each other: under a divider, as their difference, or side by side.

import { brightens } from "./brightness.js";
import { byId, html, setText } from "./dom.js";
import { colourAt, paintOutline, paintPicture, paintRemoved, REMOVED_GAIN } from "./paint.js";
import { Region } from "./region.js";
import { clamp, place, Viewport } from "./viewport.js";

const DIVIDER_KEYS = {
  ArrowLeft: -2,
  ArrowDown: -2,
  ArrowRight: 2,
  ArrowUp: 2,
  PageDown: -10,
  PageUp: 10,
  Home: -100,
  End: 100,
};

const canvas = byId("canvas");
const divider = byId("divider");
const choosers = [byId("left"), byId("right")];
const modes = byId("modes");
const viewport = new Viewport(canvas, redraw);
export const region = new Region(canvas, viewport);
let layers = [];
let shownSubject = null;
let fittingMode = "compare";
let percent = 50;
let frameRequest = 0;

/**
 * Show layers, each a `label` and a `picture`, or else a note. Of three, the visitor picks two, and
 * the one on the right hears `onChosen`. The same subject keeps its zoom; a new one shows `region`.
 */
export function showPictures(shown, { note = "", subject, region: closeUp } = {}) {
  layers = shown;
  for (const [side, chooser] of choosers.entries()) {
    const options = layers.map(({ label }, value) => html("option", { value }, label));
    chooser.replaceChildren(...options.slice(side && layers.length > 1 ? 1 : 0));
    chooser.value = Math.max(0, layers.length - 2 + side);
  }
  if (layers.length > 1) {
    // A divider would cut a plate in half. The visitor's own choice holds until the need changes.
    const fitting = layers.length > 2 || closeUp ? "beside" : "compare";
    if (fitting !== fittingMode) modes.querySelector(`[value=${fitting}]`).checked = true;
    fittingMode = fitting;
  }
  viewport.panes = mode() === "beside" ? 2 : 1;
  const { width, height } = layers.at(-1)?.picture ?? {};
  if (width && (subject !== shownSubject || `${viewport.size}` !== `${[width, height]}`)) {
    shownSubject = subject;
    viewport.reset(width, height);
    if (closeUp) viewport.closeIn(closeUp);
  }
  byId("stage-note").textContent = layers.length ? "" : note;
  byId("pixel").textContent = "";
  draw();
}

export function redraw() {
  frameRequest ||= requestAnimationFrame(draw);
}

const sides = () => choosers.map((chooser) => layers[chooser.value]);

const mode = () => (layers.length > 1 ? modes.querySelector(":checked").value : "alone");

function draw() {
  cancelAnimationFrame(frameRequest);
  frameRequest = 0;
  label();
  // A video that seeks has nothing to draw, and asks again when it has.
  if (layers.some(({ picture }) => picture.seeking)) return;
  viewport.panes = mode() === "beside" ? 2 : 1;
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  if (!layers.length || !canvas.width) return;

  const [left, right] = sides().map((layer) => layer.picture);
  const [start, width] = visibleSpan();
  const split = mode() === "beside" ? viewport.room[0] : start + (width * percent) / 100;
  const column = Math.round(split * devicePixelRatio);
  const whole = [0, 0, ...viewport.size];
  const context = canvas.getContext("2d");
  if (mode() === "removed") {
    paintRemoved(context, left, right, onCanvas(whole, 0));
  } else {
    paintPicture(context, left, onCanvas(whole, 0), 0, column);
    paintPicture(context, right, onCanvas(whole, viewport.panes - 1), column, canvas.width);
  }
  for (let pane = 0; region.box && pane < viewport.panes; pane++) {
    paintOutline(context, onCanvas(region.box, pane));
  }
  divider.style.left = `${split}px`;
  canvas.classList.toggle("zoomed", viewport.zoomed);
  setText(byId("zoom"), `${Math.round(viewport.scale * 100)}%`);
}

/** A rectangle of the picture in the canvas's own pixels. */
function onCanvas([x, y, width, height], pane) {
  const { origin, scale, room } = viewport;
  const corner = [origin[0] + x * scale + pane * room[0], origin[1] + y * scale];
  return [...corner, width * scale, height * scale].map((at) => Math.round(at * devicePixelRatio));
}

function label() {
  const [left, right] = sides();
  const [removed, many] = [mode() === "removed", layers.length > 2];
  byId("stage").dataset.mode = mode();
  divider.hidden = mode() !== "compare";
  for (const chooser of choosers) chooser.hidden = !many;
  byId("tag-left").hidden = !left || (many && !removed);
  byId("tag-left").classList.toggle("lower", many);
  byId("tag-right").hidden = layers.length !== 2 || removed;
  setText(
    byId("tag-left"),
    removed ? `Removed × ${REMOVED_GAIN} · grey is unchanged` : (left?.label ?? ""),
  );
  setText(byId("tag-right"), right?.label ?? "");
}

function visibleSpan() {
  const left = Math.max(0, viewport.origin[0]);
  return [left, canvas.clientWidth - 2 * left];
}

function moveDivider(to) {
  percent = clamp(to, 0, 100);
  divider.setAttribute("aria-valuenow", Math.round(percent));
  redraw();
}

function readPixel(event) {
  if (layers.length < 2) return;
  const [x, y] = viewport.pixelAt(viewport.inPane(place(event))).map(Math.floor);
  const inside = x >= 0 && y >= 0 && x < viewport.size[0] && y < viewport.size[1];
  const reading = ({ label, picture }) => `${label}: RGB ${colourAt(picture, x, y).join(" ")}`;
  byId("pixel").textContent = inside
    ? [`Pixel x ${x}, y ${y}`, ...sides().map(reading)].join(" · ")
    : "";
}

divider.onkeydown = (event) => {
  if (!(event.key in DIVIDER_KEYS)) return;
  event.preventDefault();
  moveDivider(percent + DIVIDER_KEYS[event.key]);
};
divider.onpointerdown = (event) => divider.setPointerCapture(event.pointerId);
divider.onpointermove = (event) => {
  if (!divider.hasPointerCapture(event.pointerId)) return;
  const [left, width] = visibleSpan();
  moveDivider((100 * (event.clientX - canvas.getBoundingClientRect().left - left)) / width);
};
canvas.addEventListener("pointermove", readPixel);
canvas.addEventListener("pointerleave", () => setText(byId("pixel"), ""));
modes.onchange = choosers[0].onchange = draw;
choosers[1].onchange = () => {
  sides()[1].onChosen();
  draw();
};
byId("zoom-in").onclick = () => viewport.step(1);
byId("zoom-out").onclick = () => viewport.step(-1);
byId("zoom-fit").onclick = () => viewport.zoomTo(0);
new ResizeObserver(redraw).observe(canvas);
brightens(byId("brightness"), canvas);
moveDivider(percent);
