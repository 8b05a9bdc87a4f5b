// A trace as a chart: the runs side by side in the order tried, each a curve of its steps.

import { svg } from "./dom.js";
import { number, quality, strength } from "./format.js";

const MARGIN = { top: 22, right: 4, bottom: 24, left: 38 };
// In steps: a run of one still needs room for its label, and the axis should not jump at first.
const LEAST_RUN = 6;
const LEAST_LIVE_AXIS = 60;

export const won = (run, best) =>
  Boolean(best) && run.lambda == best.lambda && run.strength == best.strength;

export function chart({ runs, best, parameters }, width, height) {
  const input = parameters?.quality_before;
  const values = runs.flatMap((run) => run.quality).concat(input ?? []);
  const ticks = ticksAround(Math.min(...values), Math.max(...values));
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const floor = height - MARGIN.bottom;
  const y = (value) =>
    floor - ((value - ticks[0]) / (ticks.at(-1) - ticks[0])) * (floor - MARGIN.top);
  const level = (value, kind) =>
    svg("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });

  const label = `Quality at every step of ${runs.length} runs. The table below has the figures.`;
  const root = svg("svg", { role: "img", "aria-label": label });
  for (const tick of ticks) {
    root.append(level(tick, "rule"), text(left - 7, y(tick) + 4, "end", number(tick)));
  }
  if (input != null) {
    root.append(level(input, "input"), text(right, y(input) - 5, "end", `Input ${quality(input)}`));
  }

  const spans = runs.map((run) => Math.max(run.quality.length + 1, LEAST_RUN));
  const total = spans.reduce((sum, span) => sum + span);
  const unit = (right - left) / Math.max(total, best ? 0 : LEAST_LIVE_AXIS);
  let x = left;
  const bands = runs.map((run, index) => {
    const band = { run, x, width: spans[index] * unit, winner: won(run, best) };
    x += band.width;
    const middle = x - band.width / 2;
    return { ...band, middle, labelX: Math.min(middle, width - reach(band)) };
  });
  const labelled = withRoomForLabels(bands);
  for (const band of bands) {
    const group = curve(band, best, unit, y, floor);
    if (labelled.includes(band)) {
      group.append(text(band.labelX, height - 6, "middle", strength(band.run)));
    }
    root.append(group);
  }
  return root;
}

function curve({ run, x, width, middle, winner }, best, unit, y, floor) {
  const first = middle - ((run.quality.length - 1) * unit) / 2;
  const points = run.quality.map((value, step) => [first + step * unit, y(value)]);
  const [endX, endY] = points.at(-1);
  const group = svg(
    "g",
    { class: `run ${run.stop ?? "live"} ${winner ? "winner" : ""}` },
    svg("title", {}, `${strength(run)}: peak ${quality(Math.max(...run.quality))}`),
    svg("rect", { x, width, y: 0, height: floor, rx: 6 }),
    svg("polyline", { points: points.join(" ") }),
    run.stop === "pruned"
      ? svg("path", { d: `M${endX - 4} ${endY - 4}l8 8m0 -8l-8 8` })
      : svg("circle", { cx: endX, cy: endY, r: 3 }),
  );
  if (winner) {
    const [cx, cy] = points[best.iteration - 1];
    group.append(
      svg("circle", { class: "best", cx, cy, r: 5 }),
      text(cx, cy - 11, "middle", quality(run.quality[best.iteration - 1])),
    );
  }
  return group;
}

/** The winner, and then every run whose label would touch no other. */
function withRoomForLabels(bands) {
  const chosen = bands.filter((band) => band.winner);
  for (const band of bands) {
    const clear = (other) => Math.abs(other.labelX - band.labelX) > reach(other) + reach(band);
    if (chosen.every(clear)) chosen.push(band);
  }
  return chosen;
}

function ticksAround(low, high) {
  const rough = Math.max(high - low, 0.004) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  const length = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/** About half the width of a run's label. */
const reach = (band) => strength(band.run).length * 3.4 + 3;

const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
