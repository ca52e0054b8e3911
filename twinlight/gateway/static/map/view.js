// Pan and zoom. A point of the layout is drawn at (x * scale, -y * scale), and then shifted.

const MARGINS = {
  wide: { left: 84, right: 88, top: 36, bottom: 32 },
  narrow: { left: 26, right: 58, top: 24, bottom: 20 },
};
const ZOOM_RANGE = [0.5, 200];
const CLOSEST_FRAMING = 6;
const DRAG_THRESHOLD = 4;

export class View {
  scale = 1;
  x = 0;
  y = 0;
  width = 0;
  height = 0;
  /** Whether it shows the whole network still, and so should be fitted again when that or the window changes. */
  whole = true;
  #wholeScale = 1;

  constructor(element, changed) {
    this.changed = changed;
    this.#followPointers(element);
  }

  fit(points) {
    if (!points.length) return;
    this.#centreOn(points, Infinity);
    this.#wholeScale = this.scale;
    this.whole = true;
  }

  frame(points) {
    if (!points.length) return;
    this.#centreOn(points, this.#wholeScale * CLOSEST_FRAMING);
    this.pan(0, 0);
  }

  #centreOn(points, mostScale) {
    const extent = (axis) => [Math.min, Math.max].map((pick) => pick(...points.map((point) => point[axis])));
    const [[west, east], [south, north]] = [extent(0), extent(1)];
    const margin = this.width < 600 ? MARGINS.narrow : MARGINS.wide;
    const across = Math.max(this.width - margin.left - margin.right, 50);
    const down = Math.max(this.height - margin.top - margin.bottom, 50);
    const scale = Math.min(across / (east - west), down / (north - south), mostScale);
    this.scale = Number.isFinite(scale) ? scale : 1;
    this.x = margin.left + across / 2 - ((west + east) / 2) * this.scale;
    this.y = margin.top + down / 2 + ((south + north) / 2) * this.scale;
  }

  pan(dx, dy) {
    this.x += dx;
    this.y += dy;
    this.whole = false;
    this.changed();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const [least, most] = ZOOM_RANGE.map((limit) => limit * this.#wholeScale);
    const applied = Math.min(most, Math.max(least, this.scale * factor)) / this.scale;
    this.scale *= applied;
    this.pan((x - this.x) * (1 - applied), (y - this.y) * (1 - applied));
  }

  /** Pans just far enough to bring a point of the layout into sight. */
  reveal([east, north]) {
    const shortfall = (at, low, high) => Math.max(low - at, 0) + Math.min(high - at, 0);
    const dx = shortfall(east * this.scale + this.x, 40, this.width - 40);
    const dy = shortfall(-north * this.scale + this.y, 40, this.height - 50);
    if (dx || dy) this.pan(dx, dy);
  }

  #followPointers(element) {
    const pointers = new Map();
    const place = ({ clientX, clientY }) => {
      const { left, top } = element.getBoundingClientRect();
      return [clientX - left, clientY - top];
    };
    const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    element.addEventListener(
      "pointerdown",
      (event) => event.button === 0 && pointers.set(event.pointerId, place(event)),
    );
    for (const ending of ["pointerup", "pointercancel"])
      addEventListener(ending, (event) => pointers.delete(event.pointerId));
    element.addEventListener("pointermove", (event) => {
      const [from, to] = [pointers.get(event.pointerId), place(event)];
      if (!from || (!element.hasPointerCapture(event.pointerId) && distance(from, to) < DRAG_THRESHOLD))
        return;
      // Capturing also keeps the end of a drag from counting as a click on a node.
      element.setPointerCapture(event.pointerId);
      const otherFinger = [...pointers.values()].find((point) => point !== from);
      pointers.set(event.pointerId, to);
      if (otherFinger)
        this.zoom(distance(to, otherFinger) / (distance(from, otherFinger) || 1), ...otherFinger);
      else this.pan(to[0] - from[0], to[1] - from[1]);
    });
    const onWheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...place(event));
    };
    element.addEventListener("wheel", onWheel, { passive: false });
  }
}
