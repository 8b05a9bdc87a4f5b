// Files from the chooser, a drop or a paste.

import { showAlert } from "./alert.js";
import { byId } from "./dom.js";

export function onFiles(receive) {
  const chooser = byId("files");
  const deliver = (files) => files.length && receive(files).catch(showAlert);
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (on) => document.body.classList.toggle("dragging", on);

  for (const button of document.querySelectorAll("[data-choose]")) {
    button.onclick = () => chooser.click();
  }
  chooser.onchange = () => {
    deliver([...chooser.files]);
    chooser.value = "";
  };
  addEventListener("paste", (event) => deliver([...event.clipboardData.files]));
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || highlight(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(false);
    dropped(event.dataTransfer).then(deliver, showAlert);
  });
}

export async function startsWith(file, ...bytes) {
  const head = new Uint8Array(await file.slice(0, bytes.length).arrayBuffer());
  return bytes.every((byte, index) => head[index] === byte);
}

async function dropped(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.some((entry) => entry.isDirectory)) return [...transfer.files];
  const files = (await Promise.all(entries.map(filesUnder))).flat();
  if (!files.length) throw new Error("The folder is empty.");
  return files.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
}

async function filesUnder(entry) {
  if (/^(\.|Thumbs\.db$|desktop\.ini$)/.test(entry.name)) return [];
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [new File([file], entry.fullPath.slice(1))];
  }
  const reader = entry.createReader();
  const files = [];
  // A reader gives a folder's entries a hundred or so at a time.
  for (;;) {
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!some.length) return files.flat();
    for (const child of some) files.push(await filesUnder(child));
  }
}
