// The before and after view, its divider and its controls.

import { byId, setText } from "./dom.js";
import { colourAt, paintComparison, paintRemoved, REMOVED_GAIN } from "./paint.js";
import { place, Viewport } from "./viewport.js";

const DIVIDER_KEYS = {
  ArrowLeft: -2, ArrowDown: -2, ArrowRight: 2, ArrowUp: 2,
  PageDown: -10, PageUp: 10, Home: -100, End: 100,
};

const canvas = byId("canvas");
const divider = byId("divider");
const viewport = new Viewport(canvas, redraw);
let before = null;
let after = null;
let percent = 50;
let frameRequest = 0;

/** Show two bitmaps, the input alone, or only a note. The same input keeps its zoom. */
export function showPictures(input, output, note = "") {
  if (input && input !== before) viewport.reset(input.width, input.height);
  [before, after] = [input, output];
  byId("stage-note").textContent = input ? "" : note;
  byId("pixel").textContent = "";
  draw();
}

function redraw() {
  cancelAnimationFrame(frameRequest);
  frameRequest = requestAnimationFrame(draw);
}

function draw() {
  const removed = after && byId("modes").querySelector(":checked").value === "removed";
  byId("tag-left").hidden = !before;
  setText(byId("tag-left"), removed ? `Removed × ${REMOVED_GAIN} · grey is unchanged` : "Before");
  divider.hidden = byId("tag-right").hidden = !after || removed;
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  if (!before || !canvas.width) return;

  const { origin, scale } = viewport;
  const box = [...origin, before.width * scale, before.height * scale].map((length) =>
    Math.round(length * devicePixelRatio),
  );
  const [left, width] = visibleSpan();
  const split = left + (width * percent) / 100;
  const context = canvas.getContext("2d");
  if (removed) paintRemoved(context, before, after, box);
  else paintComparison(context, before, after ?? before, box, Math.round(split * devicePixelRatio));
  divider.style.left = `${split}px`;
  canvas.classList.toggle("zoomed", viewport.zoomed);
  setText(byId("zoom"), `${Math.round(scale * 100)}%`);
}

function visibleSpan() {
  const left = Math.max(0, viewport.origin[0]);
  return [left, canvas.clientWidth - 2 * left];
}

function moveDivider(to) {
  percent = Math.min(Math.max(to, 0), 100);
  divider.setAttribute("aria-valuenow", Math.round(percent));
  redraw();
}

function readPixel(event) {
  if (!after) return;
  const [x, y] = viewport.pixelAt(place(event)).map(Math.floor);
  const inside = x >= 0 && y >= 0 && x < before.width && y < before.height;
  const colours = () => [before, after].map((bitmap) => colourAt(bitmap, x, y).join(" "));
  byId("pixel").textContent = inside ? `${x}, ${y} · ${colours().join(" → ")}` : "";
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
byId("modes").onchange = draw;
byId("zoom-in").onclick = () => viewport.step(1);
byId("zoom-out").onclick = () => viewport.step(-1);
byId("zoom-fit").onclick = () => viewport.zoomTo(0);
new ResizeObserver(redraw).observe(canvas);
moveDivider(percent);
