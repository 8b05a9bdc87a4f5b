// Drawing the pictures. Only what is in view is drawn, so a photo's size costs no canvas memory.

export const REMOVED_GAIN = 4;

const scratch = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });

/** `box` is the picture's [x, y, width, height] on the canvas. Only `left` to `right` is drawn. */
export function paintPicture(context, picture, box, left, right) {
  context.save();
  context.beginPath();
  context.rect(left, 0, right - left, context.canvas.height);
  context.clip();
  context.fillStyle = context.createPattern(CHECKS, "repeat");
  if (picture instanceof ImageBitmap) context.fillRect(...box);
  context.imageSmoothingEnabled = box[2] < picture.width * 2;
  context.imageSmoothingQuality = picture.paused === false ? "low" : "high";
  context.drawImage(picture, ...box);
  context.restore();
}

/** A rectangle that shows on any picture. */
export function paintOutline(context, box) {
  for (const [colour, width] of [["#000", 4], ["#ffd400", 2]]) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width * devicePixelRatio });
    context.strokeRect(...box);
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
