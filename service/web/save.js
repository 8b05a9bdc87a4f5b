// Handing files to the browser's downloads.

import { blob, request } from "./api.js";
import { html } from "./dom.js";
import { apiKey } from "./key.js";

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
