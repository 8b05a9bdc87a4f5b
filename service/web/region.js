// The box around a thing to follow, drawn by mouse, touch or keyboard.

import { clamp, place } from "./viewport.js";

const SMALLEST = 8;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_STEP = 8;

export class Region {
  /** [x, y, width, height] in the picture's pixels, or null. */
  box = null;
  /** Whether a box may be drawn now. */
  allowed = () => false;
  onChange = () => {};
  onEnter = () => {};
  #viewport;
  #drag = null;

  constructor(canvas, viewport) {
    this.#viewport = viewport;
    // On the way down to the canvas, so as to come before panning.
    const intercept = (name, handler) =>
      canvas.parentElement.addEventListener(
        name,
        (event) => event.target === canvas && handler(event) && event.stopPropagation(),
        { capture: true },
      );
    intercept("pointerdown", (event) => this.#begin(event));
    intercept("pointermove", (event) => this.#move(event));
    intercept("lostpointercapture", () => (this.#drag = null));
    intercept("keydown", (event) => this.#press(event));
  }

  set(box) {
    const { size } = this.#viewport;
    const sides = box && size.map((most, axis) => clamp(box[2 + axis], SMALLEST, most));
    const corner = box && size.map((most, axis) => clamp(box[axis], 0, most - sides[axis]));
    this.box = box && [...corner, ...sides];
    this.onChange();
  }

  /** A box in the middle of what is in view, for the keyboard to move. */
  propose() {
    const { origin, scale, size } = this.#viewport;
    const room = this.#viewport.room;
    const sides = size.map((most, axis) => Math.min(most, room[axis] / scale) / 3);
    const corner = room.map(
      (length, axis) => (length / 2 - origin[axis]) / scale - sides[axis] / 2,
    );
    this.set([...corner, ...sides]);
  }

  #begin(event) {
    // Until there is a box, a drag pans a zoomed picture, and a finger scrolls the page.
    const free = !this.#viewport.zoomed && event.pointerType !== "touch";
    if (event.button || !this.allowed() || !(this.box || free)) return false;
    event.target.setPointerCapture(event.pointerId);
    const point = place(event);
    const pixel = this.#viewport.pixelAt(this.#viewport.inPane(point));
    const within = (at, axis) => at >= this.box[axis] && at <= this.box[axis] + this.box[2 + axis];
    this.#drag = { point, pixel, held: this.box && pixel.every(within) ? this.box : null };
    return true;
  }

  #move(event) {
    if (!this.#drag) return false;
    const { point, pixel, held } = this.#drag;
    const { scale, size } = this.#viewport;
    const shift = place(event).map((at, axis) => (at - point[axis]) / scale);
    if (held) {
      this.set([held[0] + shift[0], held[1] + shift[1], held[2], held[3]]);
    } else if (Math.hypot(...shift) * scale > KEY_STEP) {
      const ends = pixel.map((at, axis) =>
        [at, at + shift[axis]].map((end) => clamp(end, 0, size[axis])),
      );
      this.set([
        ...ends.map((pair) => Math.min(...pair)),
        ...ends.map(([a, b]) => Math.abs(a - b)),
      ]);
    }
    return true;
  }

  #press(event) {
    if (!this.box || event.ctrlKey || event.metaKey || event.altKey) return false;
    if (event.key in ARROWS) {
      const step = ARROWS[event.key].map(
        (sign) => sign * Math.max(1, KEY_STEP / this.#viewport.scale),
      );
      const change = event.shiftKey ? [0, 0, ...step] : [...step, 0, 0];
      this.set(this.box.map((value, index) => value + change[index]));
    } else if (event.key === "Escape") this.set(null);
    else if (event.key === "Enter") this.onEnter();
    else return false;
    event.preventDefault();
    return true;
  }
}
