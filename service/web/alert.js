// What went wrong, in plain words, with the service's own reason.

import { byId, html } from "./dom.js";

const HEADLINES = {
  0: "The service cannot be reached",
  400: "The upload could not be read",
  401: "An API key is needed",
  404: "It is no longer on the service",
  413: "That is too large",
  415: "That is not a file Quietframe can read",
  422: "That could not be denoised",
  429: "The service is busy",
  503: "The service is not ready",
};

export const clearAlert = () => byId("alert").replaceChildren();

/** `retry` is offered where trying again could help. `subject` names the file. */
export function showAlert(error, { retry, subject } = {}) {
  if (error.name === "AbortError") return;
  const text = html(
    "div",
    {},
    html("strong", {}, HEADLINES[error.status] ?? "Something went wrong"),
    html("p", {}, subject && html("bdi", {}, subject), subject && ": ", error.message),
    error.retryAfter && html("p", {}, `Try again in about ${error.retryAfter} s.`),
  );
  const again = retry && (error.passing || error.status === 401) && button("Try again", retry);
  byId("alert").replaceChildren(html("div", { class: "alert" }, text, again, button("Dismiss")));
}

function button(label, action) {
  const element = html("button", { class: action ? "" : "quiet" }, label);
  element.onclick = () => {
    clearAlert();
    action?.();
  };
  return element;
}
