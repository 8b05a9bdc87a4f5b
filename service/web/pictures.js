// Files as upright bitmaps that the browser can draw.

import { interrupted, request } from "./api.js";
import { startsWith } from "./intake.js";

/** The input. Browsers agree on JPEG, which spares a big photo the round trip. */
export async function inputPicture(file, signal) {
  return (await decodedHere(file)) ?? preview(file, signal);
}

/** The input and the output, decoded the same way and on the same scale. */
export async function matchedPictures(file, input, output, result, signal) {
  const converted = result.warnings.some((warning) => warning.code === "colour_converted");
  const fits = (picture) =>
    picture?.bitmap.width === result.width && picture.bitmap.height === result.height;
  if (input?.local && fits(input) && !converted) {
    const after = await decodedHere(output);
    if (fits(after)) return [input, after];
  }
  const before = input && !input.local ? input : await preview(file, signal);
  return [before, result.changed ? await preview(output, signal, before.range) : before];
}

async function decodedHere(file) {
  if (!(await startsWith(file, 0xff, 0xd8))) return null;
  return createImageBitmap(file).then(
    (bitmap) => ({ bitmap, local: true }),
    () => null,
  );
}

async function preview(body, signal, range) {
  const query = new URLSearchParams(range ? { range } : {});
  // Without a type, so that no file's own can be taken for a form's.
  const init = { method: "POST", body: body.slice(), signal };
  const response = await request(`v1/preview?${query}`, init);
  const bitmap = await createImageBitmap(await response.blob().catch(interrupted));
  return { bitmap, range: response.headers.get("X-Range") };
}
