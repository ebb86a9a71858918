// The pointer on a panel: the wheel zooms, a drag pans, and a click is handed on.

/** A press that moves fewer pixels than this is a click. */
const SLACK = 4;

/** Zoom by `factor` about a pixel; above 1 shows more. `sides` says which axes take part. */
export function zoom(frame, factor, pixels, sides = ["x", "y"]) {
  const scales = sides.filter((side) => frame[side]).map((side) => [frame[side], pixels[side]]);
  for (const [scale, pixel] of scales) {
    const ends = [scale.start, scale.end].map((end) => scale.value(pixel + (end - pixel) * factor));
    if (factor > 1 || ends[1] - ends[0] >= scale.axis.link.narrowest) scale.axis.link.range = ends;
  }
}

function pan(frame, moved) {
  for (const side of ["x", "y"].filter((each) => frame[each])) {
    const scale = frame[side];
    scale.axis.link.range = [scale.start, scale.end].map((end) => scale.value(end - moved[side]));
  }
}

/** Over an axis, or with Shift or Alt, the wheel zooms one way only. */
function sidesFor(event, { box }, { x, y }) {
  if (event.shiftKey || y > box.bottom) return ["x"];
  return event.altKey || x < box.left ? ["y"] : ["x", "y"];
}

/** The handlers take the panel and the pointer's pixel. `hover` gets null when it leaves. */
export function attachGestures(panel, { hover, click, doubleClick }) {
  const { plot } = panel;
  const pixelOf = (event) => {
    const { left, top } = plot.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  };
  let press = null;

  const onWheel = (event) => {
    event.preventDefault();
    if (!panel.frame) return;
    const turned = (event.deltaY || event.deltaX) * (event.deltaMode ? 32 : 1);
    const pixel = pixelOf(event);
    // A pinch on a touchpad arrives as small turns with the Ctrl key.
    const factor = Math.exp(Math.max(Math.min(turned * (event.ctrlKey ? 0.01 : 0.002), 1), -1));
    zoom(panel.frame, factor, pixel, sidesFor(event, panel.frame, pixel));
  };
  plot.addEventListener("wheel", onWheel, { passive: false });
  plot.onpointerdown = (event) => {
    if (event.button || !panel.frame) return;
    plot.setPointerCapture(event.pointerId);
    press = { ...pixelOf(event), frame: panel.frame, isDrag: false };
  };
  plot.onpointermove = (event) => {
    const pixel = pixelOf(event);
    const moved = press && { x: pixel.x - press.x, y: pixel.y - press.y };
    if (press) press.isDrag ||= Math.hypot(moved.x, moved.y) > SLACK;
    if (press?.isDrag) pan(press.frame, moved);
    hover(panel, pixel);
  };
  plot.onpointerup = (event) => {
    if (press && !press.isDrag) click(panel, pixelOf(event));
    press = null;
  };
  plot.onpointercancel = () => {
    press = null;
  };
  plot.onpointerleave = () => hover(panel, null);
  plot.ondblclick = (event) => doubleClick(panel, pixelOf(event));
}
