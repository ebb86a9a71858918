// What a panel shows, as the server describes it.

import { Remote } from "./api.js";
import { Axis } from "./axis.js";

/** Follows a changing request, and gives the latest description of it that has arrived. */
export class Described extends Remote {
  #layers = new WeakMap();

  constructor() {
    super("layer");
  }

  /** The description, with its own `request` and `plan`, and with `axes` that can be linked. */
  get layer() {
    const { answer } = this;
    if (answer && !this.#layers.has(answer)) {
      const axes = answer.result.axes.map((axis) => new Axis(axis));
      const own = { axes, request: answer.request.layer, plan: answer.context };
      this.#layers.set(answer, { ...answer.result, ...own });
    }
    return answer && this.#layers.get(answer);
  }

  follow(request, plan) {
    this.want(request ? { layer: request } : null, plan);
    return this.layer;
  }
}

/** The entries of a window for axes that are held at their link's slice; null if one lacks it. */
export function slicesOf(axes, sliceOf = (axis) => axis.link.value) {
  const cells = axes.map((axis) => axis.cell(sliceOf(axis)));
  return cells.includes(null)
    ? null
    : axes.map((axis, n) => [axis.name, cells[n], cells[n] + 1, 1]);
}
