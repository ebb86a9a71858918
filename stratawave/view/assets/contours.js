// Lines on a map of values: its contours, and the steps at which a horizon jumps.

/** A horizon steps if it departs from its dip by so many samples, as in the library. */
export const STEP = 2.5;

/** Whether `value(0)` steps to `value(1)`: it is steeper than the dip on both sides, and than none. */
export function isStep(value, least) {
  const rise = (to) => value(to) - value(to - 1);
  if (!(Math.abs(rise(1)) > least)) return false;
  return [rise(0), rise(2)].every((dip) => !(Math.abs(rise(1) - dip) <= least));
}

/**
 * The contours at `levels`, which end at blanks and at steps of more than `least`; and those steps.
 * `place(column, row)` gives a pixel.
 */
export function contours({ values, columns, rows }, levels, least, place) {
  const width = columns.count;
  const at = (column, row) =>
    column < 0 || column >= width ? Number.NaN : values[row * width + column];
  const [lines, steps] = [new Path2D(), new Path2D()];
  const draw = (path, from, to) => {
    path.moveTo(...place(...from));
    path.lineTo(...place(...to));
  };
  // Bit 1 marks a step to the next column, and bit 2 one to the next row.
  const stepped = new Uint8Array(values.length);
  for (let cell = 0; cell < values.length && Number.isFinite(least); cell++) {
    const [c, r] = [cell % width, Math.floor(cell / width)];
    const across =
      Math.abs(values[cell + 1] - values[cell]) > least && isStep((n) => at(c + n, r), least);
    const down =
      Math.abs(values[cell + width] - values[cell]) > least && isStep((n) => at(c, r + n), least);
    if (across) draw(steps, [c + 0.5, r - 0.5], [c + 0.5, r + 0.5]);
    if (down) draw(steps, [c - 0.5, r + 0.5], [c + 0.5, r + 0.5]);
    stepped[cell] = across + 2 * down;
  }
  for (let r = 0; r < rows.count - 1; r++) {
    for (let c = 0; c < width - 1; c++) {
      const cell = r * width + c;
      const low = Math.min(
        values[cell],
        values[cell + 1],
        values[cell + width],
        values[cell + width + 1],
      );
      const high = Math.max(
        values[cell],
        values[cell + 1],
        values[cell + width],
        values[cell + width + 1],
      );
      if (stepped[cell] || stepped[cell + 1] & 2 || stepped[cell + width] & 1) continue;
      for (const level of levels) {
        if (!(low < level && level <= high)) continue;
        const ends = crossings(
          [
            [c, r],
            [c + 1, r],
            [c + 1, r + 1],
            [c, r + 1],
          ],
          at,
          level,
        );
        for (let n = 0; n < ends.length; n += 2) draw(lines, ends[n], ends[n + 1]);
      }
    }
  }
  return { lines, steps };
}

function crossings(corners, at, level) {
  return corners.flatMap((from, n) => {
    const to = corners[(n + 1) % 4];
    const [a, b] = [at(...from), at(...to)];
    if (a < level === b < level) return [];
    return [from.map((own, axis) => own + ((to[axis] - own) * (level - a)) / (b - a))];
  });
}
