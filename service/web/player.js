// Playing a clip before and after in step, and choosing the moment and the box for a still.

import { byId, setText } from "./dom.js";
import { clock } from "./format.js";
import { redraw, region } from "./viewer.js";
import { clamp } from "./viewport.js";

// In seconds. A small lag is made up by speed, since a seek stalls the picture.
const SLIGHT_LAG = 0.01;
const LARGE_LAG = 0.5;
// The slider spaces frames evenly, and many recorders do not. Ticks this short reach every frame.
const LONGEST_TICK = 1 / 60;
const NUDGES = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

const slider = byId("moment");
/** The box on each clip that was left, for the way back from its still. */
const boxes = new WeakMap();
/** The last leads, and the others follow. */
let videos = [];
let clip = null;
let stillsAllowed = false;
let askForStill = () => {};
let frameRequest = 0;

const leader = () => videos.at(-1);
const elapsed = (video) => Math.max(0, video.currentTime - video.start);
const frameSeconds = () => (leader().duration - leader().start) / clip.frames;

/** `receive` gets the options of a still: `at`, and `region` if a box is drawn. */
export const onStill = (receive) => (askForStill = receive);

/** With no videos, the controls go. `result` is the clip's job's. */
export function showPlayer(shown, result, withStills) {
  for (const video of videos) video.pause();
  if (videos.length) boxes.set(leader(), region.box);
  const time = shown.length ? elapsed(shown[0]) : 0;
  [videos, clip, stillsAllowed] = [shown, result, withStills];
  byId("transport").hidden = !videos.length;
  byId("box").hidden = byId("still").hidden = !withStills;
  region.set(boxes.get(leader()) ?? null);
  if (!videos.length) return;
  slider.max = clip.frames - 1;
  for (const video of videos) {
    video.onseeked = redraw;
    video.onended = () => video === leader() && pause();
  }
  seek(time);
}

function play() {
  region.set(null);
  if (slider.value === slider.max) seek(0);
  // A pause that comes before the start rejects, and needs no remark.
  for (const video of videos) video.play().catch(() => {});
  follow();
}

function pause() {
  if (leader().paused && !leader().ended) return;
  nudge(0);
}

/** Stop some ticks from here, in the middle of one. An even clip's frames are whole ticks. */
function nudge(ticks) {
  for (const video of videos) video.pause();
  const perFrame = Math.ceil(frameSeconds() / LONGEST_TICK);
  const tick = frameSeconds() / perFrame;
  const index = Math.floor(elapsed(leader()) / tick) + ticks;
  seek((clamp(index, 0, perFrame * clip.frames - 1) + 0.5) * tick);
}

const frameIndex = () => Math.min(Math.floor(elapsed(leader()) / frameSeconds()), clip.frames - 1);

/** Well inside the frame, so that the browser and the service round to the same one. */
const seekFrame = (index) => seek((index + 0.25) * frameSeconds());

function seek(seconds) {
  for (const video of videos) video.currentTime = video.start + seconds;
  label();
}

function follow() {
  cancelAnimationFrame(frameRequest);
  if (!videos.length || leader().paused) return;
  for (const video of videos.slice(0, -1)) {
    const lag = elapsed(leader()) - elapsed(video);
    if (Math.abs(lag) > LARGE_LAG && !video.seeking) video.currentTime += lag;
    video.playbackRate = Math.abs(lag) > SLIGHT_LAG ? 1 + Math.sign(lag) * 0.1 : 1;
  }
  label();
  redraw();
  frameRequest = requestAnimationFrame(follow);
}

function label() {
  const index = frameIndex();
  slider.value = index;
  slider.ariaValueText = byId("time").value = clock(index * frameSeconds());
  setText(byId("play"), leader().paused ? "Play" : "Pause");
}

/** The box in the clip's stored pixels. A player stretches those that are not square. */
function storedRegion() {
  const { width, height } = leader();
  const turned = width !== clip.width && height !== clip.height;
  const stored = turned ? [clip.height, clip.width] : [clip.width, clip.height];
  const scales = [stored[0] / width, stored[1] / height];
  const [x, y, across, down] = region.box;
  const edges = [x, y, x + across, y + down].map((at, index) => Math.round(at * scales[index % 2]));
  return [edges[0], edges[1], edges[2] - edges[0], edges[3] - edges[1]];
}

function still() {
  pause();
  const at = Number(elapsed(leader()).toFixed(4));
  askForStill(region.box ? { at, region: storedRegion() } : { at });
}

function hint() {
  if (!stillsAllowed) return "";
  if (!region.box) return "For a clear picture of a plate or face, pause and box it tightly.";
  const [x, y, width, height] = storedRegion();
  return `Box of ${width} × ${height} at ${x}, ${y}. The arrows move it, and with Shift size it.`;
}

region.allowed = () => videos.length && stillsAllowed && leader().paused;
region.onEnter = still;
region.onChange = () => {
  setText(byId("box"), region.box ? "Remove the box" : "Draw a box");
  setText(byId("hint"), hint());
  byId("stage").classList.toggle("boxed", Boolean(region.box));
  redraw();
};
byId("play").onclick = () => (leader().paused ? play() : pause());
byId("still").onclick = still;
byId("box").onclick = () => {
  if (region.box) return region.set(null);
  pause();
  region.propose();
  byId("canvas").focus();
};
slider.oninput = () => {
  for (const video of videos) video.pause();
  seekFrame(slider.valueAsNumber);
};
slider.onkeydown = (event) => {
  if (!event.shiftKey || !(event.key in NUDGES)) return;
  event.preventDefault();
  nudge(NUDGES[event.key]);
};
byId("canvas").addEventListener("keydown", (event) => {
  if (event.key !== " " || !videos.length) return;
  event.preventDefault();
  byId("play").click();
});
addEventListener("hashchange", () => videos.length && pause());
