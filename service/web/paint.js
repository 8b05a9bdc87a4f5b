// Drawing the pictures. Only what is in view is drawn, so a photo's size costs no canvas memory.

export const REMOVED_GAIN = 4;

const scratch = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });

/** `box` is the picture's [x, y, width, height] on the canvas; `split` is a canvas column. */
export function paintComparison(context, before, after, box, split) {
  const { width, height } = context.canvas;
  for (const [bitmap, left, right] of [[before, 0, split], [after, split, width]]) {
    context.save();
    context.beginPath();
    context.rect(left, 0, right - left, height);
    context.clip();
    context.fillStyle = context.createPattern(CHECKS, "repeat");
    context.fillRect(...box);
    context.imageSmoothingEnabled = box[2] < bitmap.width * 2;
    context.imageSmoothingQuality = "high";
    context.drawImage(bitmap, ...box);
    context.restore();
  }
}

/** Before minus after, amplified, about mid-grey. Sampled, since averaging would hide noise. */
export function paintRemoved(context, before, after, box) {
  const { width, height } = context.canvas;
  const [image, cleaned] = [before, after].map((bitmap) => sample(bitmap, box, width, height));
  const [values, others] = [image.data, cleaned.data];
  for (let index = 0; index < values.length; index++) {
    if (index % 4 < 3) values[index] = 128 + REMOVED_GAIN * (values[index] - others[index]);
  }
  context.putImageData(image, 0, 0);
}

export function colourAt(bitmap, x, y) {
  return sample(bitmap, [-x, -y, bitmap.width, bitmap.height], 1, 1).data.slice(0, 3);
}

function sample(bitmap, box, width, height) {
  Object.assign(scratch.canvas, { width, height });
  scratch.imageSmoothingEnabled = false;
  scratch.drawImage(bitmap, ...box);
  return scratch.getImageData(0, 0, width, height);
}

// What shows through a transparent picture.
const CHECKS = new OffscreenCanvas(16, 16);
const tile = CHECKS.getContext("2d");
tile.fillStyle = "#999";
tile.fillRect(0, 0, 16, 16);
tile.fillStyle = "#777";
tile.fillRect(0, 0, 8, 8);
tile.fillRect(8, 8, 8, 8);
