// Quality, which is an estimate of PSNR over 60, as noise that a person can picture.

const DECIBELS = 60;

/** Each word, and the noise at which it ends, in grey levels. */
export const GRADES = [["Faint", 2], ["Light", 4], ["Moderate", 8], ["Heavy", 16], ["Severe", 32]];

/** The root mean square error, in grey levels out of 255. */
export const noiseOf = (quality) => 255 * 10 ** ((-quality * DECIBELS) / 20);

export const gradeOf = (quality) =>
  (GRADES.find(([, end]) => noiseOf(quality) < end) ?? GRADES.at(-1))[0];

export function gain(before, after) {
  const decibels = (after - before) * DECIBELS;
  return `${decibels < 0 ? "−" : "+"}${Math.abs(decibels).toFixed(1)} dB`;
}

/** What a result amounts to, in a few words. */
export function verdict({ changed, quality_before: before, quality_after: after }) {
  if (!changed) return "Left alone";
  if (before == null || after == null) return "Cleaned";
  const percent = Math.round(100 * (1 - noiseOf(after) / noiseOf(before)));
  return percent > 0 ? `${percent}% less noise` : "No gain";
}
