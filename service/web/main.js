// The page's start: its three views, and where new files go.

import { showAlert } from "./alert.js";
import { blob, pause } from "./api.js";
import { resumeBatches, startBatch } from "./batch.js";
import { refreshCameras } from "./cameras.js";
import { byId } from "./dom.js";
import { denoise, editShownSettings, resume } from "./frame.js";
import { onFiles, startsWith } from "./intake.js";
import { askForKey } from "./key.js";
import { editSettings } from "./options.js";
import { refreshQueue } from "./queue.js";

const VIEWS = ["frame", "batch", "cameras"];
const REFRESH_SECONDS = 3;

const view = () => VIEWS.find((name) => location.hash === `#${name}`) ?? "frame";

function showView() {
  for (const name of VIEWS) {
    byId(`view-${name}`).hidden = name !== view();
    document.querySelector(`nav [href="#${name}"]`).ariaCurrent = name === view() ? "page" : null;
  }
  byId(`${view()}-options`)?.append(byId("options"));
  if (view() === "batch") editSettings("image");
  if (view() === "frame") editShownSettings();
  if (view() === "cameras") refresh(false);
}

function go(name) {
  if (name === view()) return;
  history.pushState(null, "", `#${name}`);
  showView();
}

async function receive(files) {
  const isZip = await startsWith(files[0], 0x50, 0x4b);
  const many = files.length > 1 || isZip || view() === "batch";
  go(many ? "batch" : "frame");
  await (many ? startBatch(files) : denoise(files[0]));
}

async function trySample(name) {
  try {
    await denoise(new File([await blob(`assets/${name}`)], name));
  } catch (error) {
    showAlert(error, { retry: () => trySample(name) });
  }
}

async function refresh(ask) {
  await refreshQueue(ask);
  if (view() === "cameras") await refreshCameras();
}

addEventListener("hashchange", showView);
byId("sample").onclick = () => trySample("sample.jpg");
byId("sample-clip").onclick = () => trySample("incident.mp4");
byId("key-open").onclick = async () => (await askForKey()) && refresh(true);
onFiles(receive);
showView();
resume();
resumeBatches();
// Only the first call asks for a key, so that "Not now" holds.
await refresh(true);
for (;;) {
  await pause(REFRESH_SECONDS);
  if (!document.hidden) await refresh(false);
}
