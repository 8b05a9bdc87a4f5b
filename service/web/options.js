// The settings form. Images, clips and stills each keep their own settings, and share the form.

import { byId, html } from "./dom.js";
import { methodName } from "./format.js";

const FIRST_METHODS = { image: "rof", clip: "temporal", still: "auto" };
const WITH_LAMBDA = ["rof", "chambolle", "auto"];

const form = byId("options");
const fields = form.elements;
for (const { value } of fields.method.options) {
  fields.rival.append(html("option", { value }, methodName(value)));
}
const BLANK = Object.fromEntries(new FormData(form));
const chosen = {};
let editing;

export const settingsFor = (kind) => ({
  ...BLANK,
  method: FIRST_METHODS[kind],
  ...chosen[kind],
  kind,
});

/** Put a kind's settings in the form, after changing them to `settings` if those are given. */
export function editSettings(kind, settings = chosen[kind]) {
  [editing, chosen[kind], form.inert] = [kind, settings, false];
  for (const name in BLANK) fields[name].value = settingsFor(kind)[name];
  offerWhatApplies();
}

/** The options to send for a method. What is blank, or does not apply, is left out. */
export function optionsOf(settings, method = settings.method) {
  // A fixed strength means something else to another method, so a rival finds its own.
  const own = method === settings.method ? settings : { ...settings, lambda: "", strength: "" };
  const names = Object.keys(BLANK).filter((name) => name !== "rival" && own[name] !== "");
  const fitting = names.filter((name) => applies(name, { ...own, method }));
  return { ...Object.fromEntries(fitting.map((name) => [name, own[name]])), method };
}

function applies(name, { kind, method, lambda }) {
  const conditions = {
    format: kind !== "clip",
    container: kind === "clip",
    search: WITH_LAMBDA.includes(method) && lambda === "",
    lambda: WITH_LAMBDA.includes(method),
    strength: method === "cnn",
  };
  return conditions[name] ?? true;
}

function offerWhatApplies() {
  const settings = settingsFor(editing);
  for (const name in BLANK) fields[name].disabled = !applies(name, settings);
  for (const name of ["format", "container", "strength"]) {
    fields[name].parentElement.hidden = fields[name].disabled;
  }
  fields.lambda.parentElement.hidden = !fields.strength.disabled;
  for (const option of fields.rival.options) option.disabled = option.value === settings.method;
}

form.addEventListener("input", () => {
  if (fields.rival.value === fields.method.value) fields.rival.value = "";
  chosen[editing] = Object.fromEntries(
    Object.keys(BLANK).map((name) => [name, fields[name].value]),
  );
  offerWhatApplies();
});
editSettings("image");
