// The API key, and the dialog that asks for it.

import { byId } from "./dom.js";
import { recall, remember } from "./session.js";

const dialog = byId("key-dialog");
let asking = null;

export const apiKey = () => recall("key");

/** Resolves to whether a key was given. Requests that are refused together share one dialog. */
export function askForKey(complaint = "") {
  asking ??= new Promise((resolve) => {
    byId("key-open").hidden = false;
    byId("key-forget").hidden = !apiKey();
    byId("key-error").textContent = complaint;
    dialog.returnValue = "";
    dialog.onclose = () => {
      if (dialog.returnValue === "use") remember("key", byId("key").value.trim());
      if (dialog.returnValue === "forget") {
        remember("key", null);
        remember("work", null);
        location.reload();
      }
      byId("key").value = "";
      asking = null;
      resolve(dialog.returnValue === "use");
    };
    dialog.showModal();
  });
  return asking;
}

byId("key-open").hidden = !apiKey();
