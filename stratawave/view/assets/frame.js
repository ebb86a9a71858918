// Which dimensions a panel shows, where their cells lie on screen, and which of them to ask for.

import { clamp } from "./axis.js";
import { state } from "./state.js";

/** Slowest first. Any other dimension, such as a level or a frequency, is slower still. */
const SPATIAL = [
  ...["inline", "cdp", "gather", "crossline", "trace"],
  ...["northing", "latitude", "easting", "longitude", "time", "depth"],
];
const MARGINS = { left: 62, right: 70, top: 10, bottom: 38 };
/** The server's limit on a window, less a little, and shared between two sides. */
const MOST_CELLS = 2300;
/** A survey that is longer than this many widths is stretched, or it would be a thin line. */
const MOST_ELONGATED = 6;

/** Sort axes into `x`, `y` (absent for a curve), the `fixed` ones and a blend's `channels`. */
export function arrange(axes, isBlend) {
  const channels = isBlend ? axes.find((axis) => axis.name === "frequency") : undefined;
  const rank = (axis) => SPATIAL.indexOf(axis.name);
  const free = axes.filter((axis) => axis !== channels).sort((a, b) => rank(a) - rank(b));
  const fixed = [];
  while (free.length > 3 || (free.length > 2 && rank(free[0]) < 0)) fixed.push(free.shift());
  const directions = free.length > 2 ? [...free] : [];
  if (directions.length) {
    const chosen = free.findIndex((axis) => axis.name === state.direction);
    const single = free.findIndex((axis) => axis.size === 1);
    fixed.unshift(...free.splice(chosen >= 0 ? chosen : Math.max(single, 0), 1));
  }
  const [y, x] = free.length < 2 ? [undefined, free[0]] : free[1].isDown ? free.reverse() : free;
  return { x, y, fixed, channels, directions };
}

/** Indices `from` and `to` lie at the pixels `start` and `end`. */
class Scale {
  constructor(axis, start, end) {
    Object.assign(this, { axis, start, end });
    [this.from, this.to] = axis.link.range.map((value) => axis.index(value));
  }

  pixel(index) {
    return this.start + ((index - this.from) * (this.end - this.start)) / (this.to - this.from);
  }

  pixelOf(value) {
    return this.pixel(this.axis.index(value));
  }

  index(pixel) {
    return this.from + ((pixel - this.start) * (this.to - this.from)) / (this.end - this.start);
  }

  value(pixel) {
    return this.axis.value(this.index(pixel));
  }

  get cellPixels() {
    return Math.abs((this.end - this.start) / (this.to - this.from));
  }

  widen(factor) {
    const [middle, half] = [(this.from + this.to) / 2, ((this.to - this.from) / 2) * factor];
    [this.from, this.to] = [middle - half, middle + half];
  }

  /** The pixels between which the data lies, lowest first. */
  get covered() {
    const ends = [this.start, this.end].sort((a, b) => a - b);
    const edges = [-0.5, this.axis.size - 0.5].map((index) => clamp(this.pixel(index), ...ends));
    return edges.sort((a, b) => a - b);
  }

  /** The window `[name, start, stop, step]` of `axis` in view, with `density` cells to a pixel. */
  run(density, axis = this.axis) {
    const ends = [this.start, this.end].map((pixel) => axis.index(this.value(pixel)));
    const [low, high] = ends.sort((a, b) => a - b);
    const pixels = Math.abs(this.end - this.start) * density;
    const step = Math.max(
      Math.floor((high - low) / pixels),
      Math.ceil((high - low) / MOST_CELLS),
      1,
    );
    // On a fixed lattice, so that panning does not make the picture shimmer.
    const start = Math.max(Math.floor(low / step) * step, 0);
    const stop = Math.min(Math.ceil(high / step) * step + 1, axis.size);
    return start < stop ? [axis.name, start, stop, step] : null;
  }
}

export class Frame {
  /** `plane` places the cells of a map on the ground, so that it can be drawn to scale. */
  constructor({ x, y }, width, height, { plane, hasTopAxis }) {
    const top = MARGINS.top + (hasTopAxis ? 26 : 0);
    // A northing has more digits than a time or a line number.
    const left = MARGINS.left + (y?.name === "northing" ? 18 : 0);
    const right = Math.max(width - MARGINS.right, left + 1);
    const bottom = Math.max(height - MARGINS.bottom, top + 1);
    this.x = new Scale(x, left, right);
    this.y = y && (y.isDown ? new Scale(y, top, bottom) : new Scale(y, bottom, top));
    this.box = { left, right, top, bottom };
    if (y && plane?.steps && [x, y].every((axis) => plane.dims.includes(axis.name))) {
      this.#keepShape(plane);
    }
  }

  #keepShape({ dims, steps }) {
    const { x, y } = this;
    const [wide, high] = [x, y].map(({ axis }) => Math.hypot(...steps[dims.indexOf(axis.name)]));
    const shape = (wide * x.axis.size) / (high * y.axis.size);
    if (!(Math.max(shape, 1 / shape) <= MOST_ELONGATED)) return;
    const excess = x.cellPixels / wide / (y.cellPixels / high);
    if (excess > 1) x.widen(excess);
    else y.widen(1 / excess);
    const [[left, right], [top, bottom]] = [x.covered, y.covered];
    this.box = { left, right, top, bottom };
  }

  holds(x, y) {
    return x >= this.box.left && x <= this.box.right && y >= this.box.top && y <= this.box.bottom;
  }
}
