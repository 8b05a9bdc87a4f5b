// Brightening for the eye alone. It is a filter on an element, so no pixel or download changes.

import { svg } from "./dom.js";

// The gain holds up to this level. Brighter things share the rest, so that a lit plate never clips.
const KNEE = 2 / 3;

/** Let a slider, in stops, set the filter `--brighten` on an element. */
export function brightens(slider, element) {
  const id = `${slider.id}-curve`;
  const channels = [..."RGB"].map((name) => svg(`feFunc${name}`, { type: "table" }));
  const transfer = svg("feComponentTransfer", {}, ...channels);
  const filter = svg("filter", { id, "color-interpolation-filters": "sRGB" }, transfer);
  document.body.append(svg("svg", { class: "filters", "aria-hidden": true }, filter));
  slider.oninput = () => {
    const gain = 2 ** slider.valueAsNumber;
    for (const channel of channels) channel.setAttribute("tableValues", curve(gain).join(" "));
    element.style.setProperty("--brighten", gain > 1 ? `url(#${id})` : "brightness(1)");
    slider.ariaValueText = slider.nextElementSibling.value = `${Number(gain.toFixed(1))}×`;
  };
  slider.oninput();
}

function curve(gain) {
  const slope = (1 - KNEE) / (1 - KNEE / gain);
  const levels = Array.from({ length: 256 }, (_, level) => level / 255);
  return levels.map((level) => Math.min(gain * level, 1 - slope * (1 - level)).toFixed(4));
}
