// A batch's job as a row: its thumbnail, what came of it, and ways to open and download it alone.

import { showAlert } from "./alert.js";
import { blob } from "./api.js";
import { html } from "./dom.js";
import { openJob } from "./frame.js";
import { gradeOf, verdict } from "./noise.js";
import { showImage } from "./pictures.js";
import { outputName, saveBlob } from "./save.js";

const TONES = { failed: "bad", running: "warn" };

/** `file` is the job's input, if the page still has it. */
export function row(job, file) {
  const { id, name, status, result, error } = job;
  const remarks = error ? [error.detail] : (result?.warnings ?? []).map(({ message }) => message);
  const thumbnail = html("img", { alt: "", hidden: "" });
  const download = async () =>
    saveBlob(await blob(`v1/jobs/${id}/image`), outputName(name, result.format));
  const button = (label, action) => {
    const element = html("button", { class: "quiet", "aria-label": `${label} ${name}` }, label);
    element.onclick = () => action().catch(showAlert);
    return element;
  };
  const actions = result && [
    button("Open", () => openJob(job, file)),
    button("Download", download),
  ];
  if (result) {
    thumbnail.onclick = actions[0].onclick;
    // An older worker leaves no thumbnail, and the row does without.
    showImage(thumbnail, `v1/jobs/${id}/thumbnail`).catch(() => {});
  }
  const cells = [
    [html("div", { class: "thumbnail" }, thumbnail)],
    [html("bdi", {}, name), ...remarks.map((remark) => html("p", { class: "note" }, remark))],
    result ? outcome(result) : [html("span", { class: `badge ${TONES[status] ?? ""}` }, status)],
    actions ?? [],
  ];
  return html("tr", {}, ...cells.map((content) => html("td", {}, ...content)));
}

const outcome = (result) => [
  html("strong", {}, verdict(result)),
  result.quality_before != null &&
    html("p", { class: "note" }, `Noise before: ${gradeOf(result.quality_before).toLowerCase()}`),
];
