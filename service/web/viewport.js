// Which part of the picture is in view: zooming and panning by mouse, touch and keyboard.

const MOST_ZOOM = 64;
const PAN_KEYS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const place = (event) => [event.offsetX, event.offsetY];

export class Viewport {
  /** How many equal views stand side by side in the element. */
  panes = 1;
  #element;
  #onChange;
  #size = [1, 1];
  #centre = [0.5, 0.5];
  /** CSS pixels for each of the picture's, or null to fit it. */
  #zoom = null;
  #pointers = new Map();

  constructor(element, onChange) {
    this.#element = element;
    this.#onChange = onChange;
    element.onkeydown = (event) => this.#press(event);
    element.ondblclick = (event) => this.zoomTo(this.zoomed ? 0 : this.scale * 4, place(event));
    element.onpointerdown = (event) => {
      element.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, place(event));
    };
    element.onpointermove = (event) => this.#drag(event);
    element.onlostpointercapture = (event) => this.#pointers.delete(event.pointerId);
    element.onwheel = (event) => {
      // A plain wheel scrolls the page until the picture is zoomed. A pinch comes with ctrlKey.
      if (!event.ctrlKey && !event.metaKey && !this.zoomed) return;
      event.preventDefault();
      this.zoomTo(this.scale * 2 ** clamp(-event.deltaY / 100, -0.5, 0.5), place(event));
    };
  }

  get scale() {
    return this.#zoom ?? this.#fit;
  }

  get zoomed() {
    return this.scale > this.#fit;
  }

  /** Where the picture's top left corner is, in CSS pixels. */
  get origin() {
    return this.room.map((room, axis) => {
      const spare = room - this.#size[axis] * this.scale;
      return spare >= 0 ? spare / 2 : clamp(room / 2 - this.#centre[axis] * this.scale, spare, 0);
    });
  }

  get room() {
    return [this.#element.clientWidth / this.panes, this.#element.clientHeight];
  }

  get #fit() {
    return Math.min(MOST_ZOOM, ...this.room.map((room, axis) => room / this.#size[axis]));
  }

  /** A point of the element, from the corner of its own pane. */
  inPane([x, y]) {
    return [x % this.room[0], y];
  }

  /** The picture's coordinates under a point of a pane. */
  pixelAt(point) {
    return this.origin.map((origin, axis) => (point[axis] - origin) / this.scale);
  }

  get size() {
    return this.#size;
  }

  reset(width, height) {
    this.#size = [width, height];
    this.zoomTo(0);
  }

  /** Zoom about a point. A scale of 0 fits the picture. */
  zoomTo(scale, point = this.room.map((room) => room / 2)) {
    point = this.inPane(point);
    const anchor = this.pixelAt(point);
    const fits = scale === 0 || (scale <= this.#fit && scale < 1);
    this.#zoom = fits ? null : Math.min(scale, MOST_ZOOM);
    this.#centre = this.room.map((room, i) => anchor[i] + (room / 2 - point[i]) / this.scale);
    this.#onChange();
  }

  /** Bring a rectangle of the picture close, with some of its surroundings. */
  closeIn([x, y, width, height]) {
    this.zoomTo(Math.min(this.room[0] / width, this.room[1] / height) * 0.7);
    this.#centre = [x + width / 2, y + height / 2];
  }

  /** Go to the next power of two, where every pixel has the same size on the screen. */
  step(direction) {
    const level = Math.log2(this.scale);
    this.zoomTo(2 ** (direction > 0 ? Math.floor(level) + 1 : Math.ceil(level) - 1));
  }

  #pan(shift) {
    this.#centre = this.pixelAt(this.room.map((room, axis) => room / 2 - shift[axis]));
    this.#onChange();
  }

  #drag(event) {
    const [from, to] = [this.#pointers.get(event.pointerId), place(event)];
    if (!from) return;
    const other = [...this.#pointers.values()].find((point) => point !== from);
    this.#pointers.set(event.pointerId, to);
    if (!other) return this.#pan([to[0] - from[0], to[1] - from[1]]);
    const reach = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    this.zoomTo((this.scale * reach(to)) / reach(from), other);
  }

  #press(event) {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in PAN_KEYS && this.zoomed) this.#pan(PAN_KEYS[key].map((sign) => sign * 64));
    else if (key === "+" || key === "=") this.step(1);
    else if (key === "-") this.step(-1);
    else if (key === "0" || key === "1") this.zoomTo(Number(key));
    else return;
    event.preventDefault();
  }
}
