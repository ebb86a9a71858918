// From values to colours. The rules for a fitting scale are those of `stratawave.plot`.

/** By name, 256 colours as they lie in a canvas's memory. */
export const colourMaps = new Map();

const OWN_MAPS = new Map([
  ["phase", "twilight"],
  ["cosine_phase", "gray"],
  ["coherence", "gray"],
  ["dip", "magma_r"],
  ["gravity", "Spectral_r"],
  ["horizon", "Spectral"],
  ...["envelope", "magnitude", "sweetness", "modulus", "ehd"].map((name) => [name, "magma"]),
]);
const SIGNED = ["amplitude", "band", "horizontal", "vertical", "diagonal", "tilt"];
const SAMPLED = 20_000;

export function setColourMaps(tables) {
  for (const [name, rows] of Object.entries(tables)) {
    colourMaps.set(name, new Uint32Array(Uint8Array.from(rows.flat()).buffer));
  }
}

/** Sorted values from all over the picture. Zeros, as of a mute, are left out if there are others. */
function sampled(values) {
  const count = Math.min(values.length, SAMPLED);
  const golden = (n) => Math.floor(((n * 0.618033988749895) % 1) * values.length);
  const few =
    count < values.length
      ? Float32Array.from({ length: count }, (_, n) => values[golden(n)])
      : values;
  // A picture that is nearly all blank needs a full search.
  let finite = few.filter(Number.isFinite);
  if (finite.length < 100) finite = values.filter(Number.isFinite);
  const live = finite.filter((value) => value !== 0);
  live.sort();
  return live[0] < live.at(-1) ? live : finite.sort();
}

/** `{map, limits}` that suit a variable, clipped at a percentile; null if all values are blank. */
export function fitColours(name, values, clip) {
  const sorted = sampled(values);
  if (!sorted.length) return null;
  if (name === "phase") return { map: "twilight", limits: [-Math.PI, Math.PI] };
  if (name === "azimuth") return { map: "twilight", limits: [0, 360] };
  const percentile = (list, percent) => list[Math.round(((list.length - 1) * percent) / 100)];
  let [low, high] = [percentile(sorted, 100 - clip), percentile(sorted, clip)];
  // Negative frequencies are spikes at the envelope's nulls.
  if (name.endsWith("frequency")) low = Math.max(low, 0);
  if (name === "coherence") [low, high] = [Math.min(low, 0.8), 1];
  const isBalanced = name !== "gravity" && Math.min(-low, high) > 0.5 * Math.max(-low, high);
  const isCentred =
    isBalanced || /_(dip|curvature)$/.test(name) || (SIGNED.includes(name) && low < 0);
  if (isCentred) {
    high = percentile(sorted.map(Math.abs).sort(), clip);
    low = -high;
  }
  const room = low < high ? 0 : Math.abs(low) / 100 || 1;
  const map = OWN_MAPS.get(name) ?? (isCentred ? "RdBu_r" : "viridis");
  return { map, limits: [low - room, high + room] };
}

function canvasOf(width, height, fill) {
  const image = new ImageData(width, height);
  fill(image.data);
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

/** One pixel for each value. Blanks stay transparent, and a low `confidence` fades a value. */
export function paint(values, width, { map, limits: [low, high] }, confidence) {
  const [table, scale] = [colourMaps.get(map), 256 / (high - low)];
  return canvasOf(width, values.length / width, (bytes) => {
    const pixels = new Uint32Array(bytes.buffer);
    for (let at = 0; at < values.length; at++) {
      const step = (values[at] - low) * scale;
      if (!Number.isNaN(step)) pixels[at] = table[step < 0 ? 0 : step > 255 ? 255 : step | 0];
    }
    confidence?.forEach((own, at) => {
      bytes[4 * at + 3] *= 0.08 + 0.92 * Math.min(own / 0.8 || 0, 1);
    });
  });
}

/** One pixel for each three values, which are red, green and blue on one scale from zero. */
export function paintBlend(values, width, { limits: [, high] }) {
  return canvasOf(width, values.length / 3 / width, (bytes) => {
    for (let at = 0; at < values.length; at++) {
      const pixel = 4 * Math.floor(at / 3);
      bytes[pixel + (at % 3)] = (255 * values[at]) / high;
      bytes[pixel + 3] = Number.isNaN(values[at]) ? 0 : 255;
    }
  });
}
