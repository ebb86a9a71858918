// A second layer, read where it meets a panel's picture: a horizon, or a variable to blend over it.

import { Remote } from "./api.js";
import { Described, slicesOf } from "./layer.js";
import { Picture } from "./picture.js";

export class Draped {
  described = new Described();
  values = new Remote("values");
  #pictures = new WeakMap();
  #place = "";

  /** `slices` has the value of each axis that the panel holds fixed. No `request` stops it. */
  follow(request, frame, slices) {
    const layer = this.described.follow(request);
    const [x, y] = [frame?.x, frame?.y].map((side) =>
      layer?.axes.find(({ name }) => name === side?.axis.name),
    );
    const fixed = layer?.axes.filter((axis) => axis !== x && axis !== y) ?? [];
    const meets = x && fixed.every((axis) => slices.has(axis.name));
    const held = meets && slicesOf(fixed, (axis) => slices.get(axis.name));
    const window = held && [
      ...held,
      ...(y ? [frame.y.run(y.isDown ? 1.5 : 1, y)] : []),
      frame.x.run(1, x),
    ];
    this.#place = JSON.stringify([held, x?.name, y?.name, request?.line]);
    const context = { layer, arranged: { x, y, fixed }, place: this.#place };
    const isCurrent = JSON.stringify(layer?.request.line) === JSON.stringify(request?.line);
    const isWanted = window && !window.includes(null) && isCurrent;
    this.values.want(isWanted ? { layer: layer.request, window } : null, context);
  }

  /** Null until it has come. That of the last slice must not be seen on this one. */
  get picture() {
    const { answer } = this.values;
    if (answer?.context.place !== this.#place) return null;
    if (!this.#pictures.has(answer)) this.#pictures.set(answer, new Picture(answer));
    return this.#pictures.get(answer);
  }

  /** The panel's frame, for this layer's own indices. */
  framed(frame) {
    const side = (name) => {
      const axis = this.picture.arranged[name];
      if (!axis) return undefined;
      const pixel = (index) => frame[name].pixelOf(axis.value(index));
      return { axis, pixel, index: (at) => axis.index(frame[name].value(at)) };
    };
    return { x: side("x"), y: side("y") };
  }

  /** The value under a pixel, or NaN. */
  valueAt(frame, x, y) {
    return this.picture?.cellAt(this.framed(frame), x, y)?.values[0] ?? Number.NaN;
  }
}
