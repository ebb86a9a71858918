// Marks that show on any colour.

export function rimmed(context, path, colour, width, rim = "#000a") {
  Object.assign(context, { lineCap: "round", lineJoin: "round" });
  for (const [strokeStyle, lineWidth] of [
    [rim, width + 1.6],
    [colour, width],
  ]) {
    Object.assign(context, { strokeStyle, lineWidth });
    context.stroke(path);
  }
}

export function dashed(context, path, colour, width, rim) {
  context.setLineDash([2, 6]);
  rimmed(context, path, colour, width, rim);
  context.setLineDash([]);
}

export function dots(context, points, radius, fill, rim) {
  const path = new Path2D();
  for (const [x, y] of points) {
    path.moveTo(x + radius, y);
    path.arc(x, y, radius, 0, 2 * Math.PI);
  }
  Object.assign(context, { fillStyle: fill, strokeStyle: rim, lineWidth: radius > 2 ? 2.4 : 1 });
  context.stroke(path);
  context.fill(path);
}

export function label(context, text, x, y) {
  Object.assign(context, {
    fillStyle: "#111",
    strokeStyle: "#fffd",
    lineWidth: 3,
    lineJoin: "round",
  });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}
