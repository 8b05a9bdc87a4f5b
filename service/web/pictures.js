// Files as upright bitmaps that the browser can draw.

import { blob, interrupted, request } from "./api.js";
import { startsWith } from "./intake.js";

const inputs = new WeakMap();

/** Browsers agree on JPEG, which spares a big photo the round trip. */
export const pictureOf = async (file, signal) => (await decodedHere(file)) ?? preview(file, signal);

/** The same, decoded once for all who ask. */
export function inputPicture(file, signal) {
  const afresh = () => pictureOf(file, signal);
  inputs.set(file, inputs.get(file)?.catch(afresh) ?? afresh());
  return inputs.get(file);
}

/** The input and the output, decoded the same way and on the same scale. */
export async function matchedPictures(file, input, output, result, signal) {
  const warning = (code) => result.warnings.find((each) => each.code === code)?.message;
  const scaled = warning("depth_reduced")?.match(/from (\S+) to (\S+) were scaled to 0–(\d+)/);
  if (scaled) {
    const [, low, high, white] = scaled;
    return [
      await preview(file, signal, `${low},${high}`),
      await preview(output, signal, `0,${white}`),
    ];
  }
  const fits = (picture) =>
    picture?.bitmap.width === result.width && picture.bitmap.height === result.height;
  if (input.local && fits(input) && !warning("colour_converted")) {
    const after = await decodedHere(output);
    if (fits(after)) return [input, after];
  }
  const before = input.local ? await preview(file, signal) : input;
  return [before, await preview(output, signal, before.range)];
}

/** Put a small picture from the service in an <img>. A plain address could not carry the key. */
export async function showImage(image, path) {
  const address = URL.createObjectURL(await blob(path, { ask: false }));
  image.src = address;
  await image.decode().finally(() => URL.revokeObjectURL(address));
  image.hidden = false;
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
