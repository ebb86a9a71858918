// One axis of an array: between its indices, its labels and the text that is shown for them.

/** Rounding a step up can leave two fifths of the ticks, and a scale needs two to be read. */
const FEWEST_STEPS = 4.5;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function formatted(value, digits = 6) {
  if (typeof value !== "number") return String(value);
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 10 ** Math.max(digits, 5))) {
    return Number(value.toPrecision(digits)).toExponential();
  }
  return String(Number(value.toPrecision(digits)));
}

export const withUnits = ({ title, units }) =>
  units && !title.includes(`(${units})`) ? `${title} (${units})` : title;

/** About `count` round numbers from `low` to `high`, at least `finest` apart. */
export function roundNumbers(low, high, count, finest = 0) {
  const rough = Math.max((high - low) / Math.max(count, FEWEST_STEPS), finest);
  if (!(rough > 0 && Number.isFinite(rough))) return [];
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

/**
 * Cells are drawn at even steps, each centred on its index. A `value` is what links axes of one
 * name: the label itself or, where labels are text or out of order, the index.
 */
export class Axis {
  constructor(description) {
    Object.assign(this, description);
    this.isDown = this.name === "time" || this.name === "depth";
    if (this.labels && !isMonotonic(this.labels)) [this.first, this.step] = [0, 1];
    this.extent = [this.value(-0.5), this.value(this.size - 0.5)].sort((a, b) => a - b);
  }

  value(index) {
    if (this.step) return this.first + this.step * index;
    const before = clamp(Math.floor(index), 0, this.size - 2);
    return this.labels[before] + (index - before) * (this.labels[before + 1] - this.labels[before]);
  }

  /** The fractional index of a value, which may lie beyond the ends. */
  index(value) {
    if (this.step) return (value - this.first) / this.step;
    const { labels } = this;
    const sign = Math.sign(labels[1] - labels[0]);
    let [before, after] = [0, this.size - 1];
    while (after - before > 1) {
      const middle = (before + after) >> 1;
      if (sign * labels[middle] <= sign * value) before = middle;
      else after = middle;
    }
    return before + (value - labels[before]) / (labels[after] - labels[before]);
  }

  /** The index of the cell that holds a value, or null if there is none. */
  cell(value) {
    const index = Math.round(this.index(value));
    return index >= 0 && index < this.size ? index + 0 : null;
  }

  nearestCell(value) {
    return clamp(Math.round(this.index(value)), 0, this.size - 1);
  }

  label(index) {
    return this.labels ? this.labels[index] : Number(this.value(index).toPrecision(12));
  }

  text(index) {
    return `${formatted(this.label(index), 10)} ${this.units}`.trim();
  }

  /** `[index, text]` for about `count` ticks between two indices. */
  ticks(from, to, count) {
    const low = Math.max(Math.min(from, to), -0.5);
    const high = Math.min(Math.max(from, to), this.size - 0.501);
    if (this.labels) {
      return roundNumbers(low, high, count, 1).map((at) => [at, formatted(this.labels[at], 8)]);
    }
    const [least, most] = [this.value(low), this.value(high)].sort((a, b) => a - b);
    const values = roundNumbers(least, most, count, Math.abs(this.step));
    return values.map((value) => [this.index(value), formatted(value, 10)]);
  }
}

function isMonotonic(labels) {
  const sign = Math.sign(labels[1] - labels[0]);
  const follows = (label, at) => !at || Math.sign(label - labels[at - 1]) === sign;
  return typeof labels[0] === "number" && Math.abs(sign) === 1 && labels.every(follows);
}
