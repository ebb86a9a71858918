// Panels are linked by their labels: all that have an axis show the same part of it.

import { clamp } from "./axis.js";
import { merge, state } from "./state.js";

/** The fewest cells that a zoom leaves in view. */
const FEWEST_CELLS = 4;

/** The axes, one from each panel, that move together. The first sets the steps. */
class Link {
  axes = [];

  constructor(key) {
    this.key = key;
  }

  get axis() {
    return this.axes[0];
  }

  get extent() {
    const ends = this.axes.flatMap((axis) => axis.extent);
    return [Math.min(...ends), Math.max(...ends)];
  }

  /** The index of the slice, along the first axis. */
  get index() {
    const value = state.at[this.key];
    return Number.isFinite(value) ? this.axis.nearestCell(value) : this.#middle;
  }

  set index(index) {
    merge("at", { [this.key]: this.axis.value(clamp(index, 0, this.axis.size - 1)) });
  }

  get value() {
    return this.axis.value(this.index);
  }

  /** The middle of what all the axes cover, so that a cropped result is in view from the start. */
  get #middle() {
    const low = Math.max(...this.axes.map((axis) => axis.extent[0]));
    const high = Math.min(...this.axes.map((axis) => axis.extent[1]));
    const { axis } = this;
    return clamp(Math.round((axis.index(low) + axis.index(high)) / 2), 0, axis.size - 1);
  }

  get range() {
    const range = state.ranges[this.key];
    if (Array.isArray(range) && range[0] < range[1]) return range.map(Number);
    const { axis } = this;
    if (axis.opening === axis.size) return this.extent;
    const ends = [-1, 1].map((side) => axis.value(this.#middle + (side * axis.opening) / 2));
    return ends.sort((a, b) => a - b);
  }

  /** Show these values, or the nearest range that lies within the data. */
  set range([low, high]) {
    const [least, most] = this.extent;
    const span = Math.min(Math.max(high - low, this.narrowest), most - least);
    const start = clamp((low + high - span) / 2, least, most - span);
    const rounded = [start, start + span].map((end) => Number(end.toPrecision(11)));
    merge("ranges", { [this.key]: rounded });
  }

  get narrowest() {
    return (FEWEST_CELLS * (this.axis.extent[1] - this.axis.extent[0])) / this.axis.size;
  }
}

/** Give each axis its `link`. Axes of one name that have no labels in common move apart. */
export function linkAxes(axes) {
  const links = [];
  for (const axis of axes) {
    const namesakes = links.filter((link) => link.axis.name === axis.name);
    const overlaps = ({ axis: { extent } }) =>
      extent[0] < axis.extent[1] && axis.extent[0] < extent[1];
    axis.link = namesakes.find(overlaps);
    if (!axis.link) {
      axis.link = new Link(namesakes.length ? `${axis.name}-${namesakes.length}` : axis.name);
      links.push(axis.link);
    }
    axis.link.axes.push(axis);
  }
}
