// Handing files to the browser's downloads.

import { blob, request } from "./api.js";
import { html } from "./dom.js";
import { apiKey } from "./key.js";

const EXTENSIONS = {
  jpeg: ["jpg", "jpeg"], tiff: ["tif", "tiff"], pnm: ["pnm", "pgm", "ppm"], mp4: ["mp4", "m4v"],
  matroska: ["mkv"], mpegts: ["ts", "mts", "m2ts"], yuv4mpegpipe: ["y4m"],
};

/** The name for a result, from its input's name and the format that it came in. */
export function outputName(input, format, suffix = "clean") {
  const [, stem, extension] = input.split("/").at(-1).match(/^(.*?)(?:\.(\w{1,5}))?$/s);
  const fitting = EXTENSIONS[format] ?? [format];
  return `${stem}-${suffix}.${fitting.includes(extension?.toLowerCase()) ? extension : fitting[0]}`;
}

export function saveBlob(content, name) {
  const href = URL.createObjectURL(content);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Save a response, without holding it in memory where that can be avoided. */
export async function saveResponse(path, name, isLarge) {
  if (!apiKey()) {
    html("a", { href: path, download: name }).click();
  } else if (isLarge && window.showSaveFilePicker) {
    // A link cannot carry the key.
    const file = await showSaveFilePicker({ suggestedName: name });
    await (await request(path)).body.pipeTo(await file.createWritable());
  } else {
    saveBlob(await blob(path), name);
  }
}
