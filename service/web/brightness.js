// Brightening for the eye alone. It is a style on an element, so no pixel or download changes.

/** Let a slider, in stops, set `--gain` on an element. */
export function brightens(slider, element) {
  slider.oninput = () => {
    const gain = 2 ** slider.valueAsNumber;
    element.style.setProperty("--gain", gain);
    slider.ariaValueText = slider.nextElementSibling.value = `${Number(gain.toFixed(1))}×`;
  };
  slider.oninput();
}
