// A finished work on the page: its pictures, its figures and its downloads.

import { byId } from "./dom.js";
import { methodName } from "./format.js";
import { showPlayer } from "./player.js";
import { outputName, saveBlob } from "./save.js";
import { clearSummary, showSummary } from "./summary.js";
import { clearTrace, showTrace } from "./trace.js";
import { showPictures } from "./viewer.js";

const NO_ORIGINAL = "Only the result is shown, since the service keeps no originals.";

export function clearResult(words, traceWords) {
  for (const id of ["download", "save-trace", "save-record"]) byId(id).disabled = true;
  byId("download").textContent = "Download";
  showPlayer([]);
  clearSummary(words);
  clearTrace(traceWords);
}

export function showResult({ ticket, file }, { results, single }, pictures, note) {
  const rivals = results.length > 1;
  const labels = results.map(({ job }) => methodName(job.options.method ?? job.result.method));
  const [before, ...afters] = pictures;

  function choose(index) {
    const { job, output, trace, record } = results[index];
    const suffix = [ticket.moment ? "still" : "clean", rivals && job.options.method];
    const name = outputName(ticket.name, job.result.format, suffix.filter(Boolean).join("-"));
    const others = results.map(({ job }, at) => ({ label: labels[at], result: job.result }));
    showSummary(job, { single: single?.job.result, others, remark: !file && NO_ORIGINAL });
    showTrace(trace, job.result.method);
    offer("download", output, name);
    offer("save-trace", new Blob([JSON.stringify(trace)]), `${name}.trace.json`);
    offer("save-record", record, `${name}.record.json`);
    if (rivals) byId("download").textContent = `Download ${labels[index]}`;
  }

  const lone = ticket.moment ? "Still" : "After";
  const layers = [
    { label: ticket.moment ? "One frame" : "Before", picture: before },
    ...afters.map((picture, index) => ({
      label: rivals ? labels[index] : lone,
      picture,
      onChosen: () => choose(index),
    })),
  ];
  choose(results.length - 1);
  showPictures(
    layers.filter(({ picture }) => picture),
    {
      note,
      subject: ticket.moment ? JSON.stringify(ticket.moment) : (file ?? ticket),
      region: ticket.moment?.region,
    },
  );
  const { kind, result } = results[0].job;
  if (kind === "clip") showPlayer(pictures.filter(Boolean), result, Boolean(file));
}

function offer(id, content, name) {
  Object.assign(byId(id), { disabled: !content, onclick: () => saveBlob(content, name) });
}
