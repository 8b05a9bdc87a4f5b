// A result in figures and words.

import { byId, fact, html } from "./dom.js";
import { count, number, qualityChange, strength } from "./format.js";

const METHODS = { rof: "ROF", chambolle: "Chambolle", median: "Adaptive median", cnn: "CNN" };
// Quality is an estimate of PSNR, divided by this.
const DECIBELS = 60;

const note = (words) => html("p", { class: "note" }, words);

export const clearSummary = (words) => byId("summary").replaceChildren(note(words));

export function showSummary({ result, options }) {
  const facts = [
    fact("Quality", qualityChange(result)),
    result.changed && result.quality_after != null && fact("Estimated gain", gain(result)),
    fact("Method", METHODS[result.method] ?? result.method),
    result.evaluations && fact("Steps scored", `${result.evaluations}`),
    result.shading && fact("Shading", number(result.shading)),
    fact("Size", `${result.width} × ${result.height}`),
    fact("Time", `${result.seconds.toFixed(2)} s`),
  ];
  const parts = [
    html("p", { class: "verdict" }, result.changed ? strength(result) : "Left alone"),
    note(result.reason ?? explanation(result, options)),
    html("dl", { class: "facts" }, ...facts),
    result.pages && note(`This is the first of ${count(result.pages.length, "page")}.`),
    ...result.warnings
      .filter(({ message }) => !result.reason?.includes(message))
      .map(({ message }) => html("p", { class: "warning" }, message)),
  ];
  byId("summary").replaceChildren(...parts.filter(Boolean));
}

function gain(result) {
  const decibels = (result.quality_after - result.quality_before) * DECIBELS;
  return `${decibels < 0 ? "−" : "+"}${Math.abs(decibels).toFixed(1)} dB`;
}

function explanation(result, options) {
  if ((options.lambda ?? options.strength) != null) return "The strength that you set.";
  if (result.changed) {
    return result.evaluations ? "The best of the strengths tried." : "It has no strength to find.";
  }
  if (result.quality_before == null) return "There is nothing to judge, so nothing was changed.";
  return "Denoising would not improve this frame, so its pixels are unchanged.";
}
