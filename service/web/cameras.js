// Each camera's recent λ and quality.

import { json } from "./api.js";
import { byId, fact, html, svg } from "./dom.js";
import { count, duration, number, quality } from "./format.js";

let pages = 1;

export async function refreshCameras() {
  const cameras = [];
  let cursor = null;
  try {
    for (let page = 0; page < pages && (cursor || !page); page++) {
      const query = new URLSearchParams(cursor ? { cursor } : {});
      const { items, next } = await json(`v1/cameras?${query}`, { ask: false });
      cameras.push(...items);
      cursor = next;
    }
    byId("cameras").replaceChildren(...(cameras.length ? cameras.map(card) : [invitation()]));
  } catch (error) {
    byId("cameras").replaceChildren(placard("The cameras cannot be listed", error.message));
  }
  byId("more-cameras").hidden = !cursor;
}

function card(camera) {
  const age = duration((Date.now() - new Date(camera.last_seen)) / 1000);
  const history = (field, least) => sparkline(camera.recent.map((frame) => frame[field]), least);
  const [tone, state] = condition(camera);
  const usual = camera.baseline == null ? "" : ` · usual quality ${quality(camera.baseline)}`;
  return html(
    "article",
    { class: `card camera ${camera.degraded ? "degraded" : ""}` },
    html(
      "div",
      { class: "tools" },
      html("h2", { dir: "auto" }, camera.name),
      html("span", { class: `badge ${tone}` }, state),
    ),
    html(
      "dl",
      { class: "figures" },
      fact("Input quality", quality(camera.quality), history("quality", 0.05)),
      fact("λ", number(camera.lambda), history("lambda", 4)),
    ),
    camera.silent && html("p", { class: "warning" }, silence(camera)),
    camera.reason && html("p", { class: "warning" }, camera.reason),
    html("p", { class: "note" }, `${count(camera.frames, "frame")} · ${age} ago${usual}`),
  );
}

const silence = ({ interval }) =>
  `It has stopped sending. Frames used to come every ${duration(Math.max(1, interval))}.`;

function condition({ silent, degraded, baseline }) {
  if (silent) return ["bad", "Silent"];
  if (degraded) return ["warn", "Degraded"];
  return baseline == null ? ["", "No baseline yet"] : ["good", "Normal"];
}

/** `leastSpan` keeps a steady camera's jitter from looking like an event. */
function sparkline(series, leastSpan) {
  const values = series.filter((value) => value != null);
  if (values.length === 1) values.push(values[0]);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const span = Math.max(high - low, leastSpan);
  const points = values.map((value, index) => [
    index / (values.length - 1),
    0.5 - (value - (low + high) / 2) / span,
  ]);
  return svg(
    "svg",
    { class: "spark", viewBox: "0 0 1 1", preserveAspectRatio: "none", "aria-hidden": true },
    svg("polyline", { points: points.join(" ") }),
  );
}

const placard = (title, ...words) =>
  html("div", { class: "drop" }, html("h2", {}, title), html("p", {}, ...words));

const invitation = () =>
  placard(
    "No cameras yet",
    "A camera appears here once its frames are posted to ",
    html("code", {}, "/v1/denoise?camera=NAME"),
  );

byId("more-cameras").onclick = () => {
  pages += 1;
  refreshCameras();
};
