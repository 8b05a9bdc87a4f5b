// The settings form, which frames and batches share.

import { byId } from "./dom.js";

const form = byId("options");
const { method, search, lambda, strength } = form.elements;

/** The options to send. Disabled and blank fields are left out. */
export const chosenOptions = () =>
  Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ""));

export function resetOptions() {
  form.reset();
  offerWhatApplies();
}

function offerWhatApplies() {
  const learned = method.value === "cnn";
  lambda.disabled = learned || method.value === "median";
  search.disabled = lambda.disabled || lambda.value !== "";
  strength.disabled = !learned;
  lambda.parentElement.hidden = learned;
  strength.parentElement.hidden = !learned;
}

form.addEventListener("input", offerWhatApplies);
offerWhatApplies();
