// The search's trace: built step by step while a job runs, then replaced by the stored one.

import { chart, won } from "./chart.js";
import { byId, html } from "./dom.js";
import { quality, strength } from "./format.js";

const ENDINGS = { converged: "Converged", pruned: "Pruned", limit: "Finished" };

const holder = byId("chart");
let trace = { runs: [] };
let note = "";
let frameRequest = 0;

export function clearTrace(words = "Each strength appears here as it is tried.") {
  trace = { runs: [] };
  note = words;
  draw();
}

export function addStep(step) {
  if (step.iteration === 1 || !trace.runs.length) {
    trace.runs.push({ lambda: step.lambda, strength: step.strength, quality: [] });
  }
  const run = trace.runs.at(-1);
  run.quality.push(step.quality);
  run.stop = step.stop;
  frameRequest ||= requestAnimationFrame(draw);
}

export function showTrace(stored, method) {
  const named = (run) => (method === "temporal" ? { ...run, method } : run);
  trace = { ...stored, runs: stored.runs.map(named) };
  note = "No search was run, so there is no trace.";
  draw();
}

function draw() {
  cancelAnimationFrame(frameRequest);
  frameRequest = 0;
  const drawable = trace.runs.length && holder.clientWidth;
  byId("runs").hidden = !trace.runs.length;
  byId("run-rows").replaceChildren(...trace.runs.map(row));
  holder.replaceChildren(
    drawable
      ? chart(trace, holder.clientWidth, holder.clientHeight)
      : html("p", { class: "note" }, note),
  );
}

function row(run) {
  const ending = won(run, trace.best) ? "Winner" : (ENDINGS[run.stop] ?? "–");
  const cells = [strength(run), `${run.quality.length}`, quality(Math.max(...run.quality)), ending];
  return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
}

new ResizeObserver(draw).observe(holder);
