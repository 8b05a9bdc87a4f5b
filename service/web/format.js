// Numbers as people read them.

export const number = (value) => (value == null ? "–" : String(Number(value.toPrecision(3))));

export const quality = (value) => value?.toFixed(3) ?? "–";

export const count = (amount, noun) =>
  `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;

export const qualityChange = (result) =>
  result.quality_before == null
    ? "–"
    : `${quality(result.quality_before)} → ${quality(result.quality_after)}`;

const METHODS = {
  rof: "ROF", auto: "Automatic", cnn: "CNN", temporal: "Temporal", chambolle: "Chambolle",
  median: "Median",
};

export const methodName = (method) => METHODS[method] ?? method;

/** A run's or result's λ, or a network's strength. The median has neither. */
export function strength(choice) {
  if (choice.lambda != null) return `λ ${number(choice.lambda)}`;
  if (choice.strength == null) return "Median";
  return `${methodName(choice.method ?? "cnn")} ${Math.round(choice.strength * 100)}%`;
}

export const clock = (seconds) =>
  `${Math.floor(seconds / 60)}:${(seconds % 60).toFixed(2).padStart(5, "0")}`;

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}
