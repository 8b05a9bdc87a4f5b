// A result in words and figures: first what was gained, and one step behind, how.

import { byId, fact, html } from "./dom.js";
import { clock, count, methodName, number, qualityChange, strength } from "./format.js";
import { gain, gradeOf, GRADES, noiseOf, verdict } from "./noise.js";

const note = (words) => html("p", { class: "note" }, words);

export function clearSummary(words) {
  byId("summary").replaceChildren(note(words));
  byId("choice").replaceChildren();
}

/** A still is set against the `single` frame. `others` are all the results, with their labels. */
export function showSummary({ kind, result, options }, { single, others, remark }) {
  const whole = (each) => (kind === "still" ? sinceOneFrame(each, single) : each);
  const { changed, quality_before: before, quality_after: after } = whole(result);
  const judged = before != null && after != null;
  const gains = others.map(({ label, result: each }) => {
    const { quality_before: from, quality_after: to } = whole(each);
    const term = others.length > 1 ? `Estimated gain, ${label}` : "Estimated gain";
    return from != null && to != null && fact(term, gain(from, to));
  });
  const parts = [
    html("p", { class: "verdict" }, verdict(whole(result))),
    judged && html("p", {}, grades(before, changed ? after : null)),
    ...result.warnings.map(({ message }) => html("p", { class: "warning" }, message)),
    judged && scale(before, changed ? after : null),
    html(
      "dl",
      { class: "facts" },
      judged && fact("Noise, in grey levels", `${levels(before)} → ${levels(after)}`),
      ...(changed || others.length > 1 ? gains : []),
      kind === "still" && fact("Frames merged", `${result.frames_used.length} of ${result.frames}`),
    ),
    !changed && note(explanation(result, options)),
    result.pages && note(`This is the first of ${count(result.pages.length, "page")}.`),
    remark && note(remark),
    judged &&
      changed &&
      note("Estimated without a clean original. Detail that was lost counts as noise."),
  ];
  byId("summary").replaceChildren(...parts.filter(Boolean));
  byId("choice").replaceChildren(
    choice(kind, result),
    note(result.reason ?? explanation(result, options)),
  );
}

/** A still's own figures begin after the merging, which is most of its gain. */
const sinceOneFrame = (result, single) => ({
  ...result,
  changed: result.changed || result.frames_used.length > 1,
  quality_before: single?.quality_before,
});

function grades(before, after) {
  const [was, is] = [before, after ?? before].map((quality) => gradeOf(quality).toLowerCase());
  if (was !== is) return `The noise was ${was}, and is now ${is}.`;
  if (is === "faint") return "The noise is faint.";
  // What no strength improves is as likely to be gravel or leaves.
  return after == null ? `The noise, or fine texture, is ${is}.` : `The noise is still ${is}.`;
}

const levels = (quality) => noiseOf(quality).toFixed(1);

/** The grades in a row, each twice as noisy as the last, with pins for before and after. */
function scale(before, after) {
  const pin = (label, quality) => {
    const element = html("span", { class: `pin ${label.toLowerCase()}` }, label);
    const share = Math.log2(noiseOf(quality)) / GRADES.length;
    element.style.left = `${100 * Math.min(Math.max(share, 0.07), 0.93)}%`;
    return element;
  };
  return html(
    "div",
    { class: "scale", "aria-hidden": true },
    pin("Before", before),
    html("ol", {}, ...GRADES.map(([word]) => html("li", {}, word))),
    after != null && pin("After", after),
  );
}

function choice(kind, result) {
  const moment = result.alignment?.[result.reference].time;
  return html(
    "dl",
    { class: "facts" },
    fact("Method", methodName(result.method)),
    result.changed && fact(kind === "clip" ? "Mean strength" : "Strength", strength(result)),
    fact(kind === "still" ? "Quality, once merged" : "Quality, 0 to 1", qualityChange(result)),
    result.evaluations && fact("Steps scored", `${result.evaluations}`),
    result.shading && fact("Shading", number(result.shading)),
    kind === "clip" && fact("Frames", `${result.frames}`),
    moment != null && fact("Moment", clock(moment)),
    fact("Size", `${result.width} × ${result.height}`),
    fact("Time", `${result.seconds.toFixed(2)} s`),
  );
}

function explanation(result, options) {
  if ((options.lambda ?? options.strength) != null) return "The strength that you set.";
  if (result.changed) {
    return result.evaluations > 1
      ? "The best of the strengths tried."
      : "It has no strength to find.";
  }
  if (result.quality_before == null) return "There is nothing to judge, so nothing was changed.";
  return "Denoising would not improve this, so its pixels are unchanged.";
}
