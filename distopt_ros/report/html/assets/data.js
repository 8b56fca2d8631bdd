// Reads the page's data, which payload.py wrote, and looks things up in it.

const ARRAYS = { $f4: Float32Array, $f8: Float64Array, $u2: Uint16Array, $u1: Uint8Array };

function unpack(key, value) {
  const kind = value && typeof value === "object" && Object.keys(ARRAYS).find((k) => k in value);
  if (!kind) return value;
  const text = atob(value[kind]);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ARRAYS[kind](bytes.buffer);
}

const DATA = JSON.parse(document.getElementById("data").textContent, unpack);

const range = (count) => Array.from({ length: count }, (_, i) => i);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** How many of the sorted values are no greater than `limit`. */
function countUpTo(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

const frameAt = (times, time) => Math.max(countUpTo(times, time + 1e-9) - 1, 0);

/** Row number `row` of an array that has a point in each. */
const rowOf = (scene, values, row) => values.subarray(row * scene.axes.length, (row + 1) * scene.axes.length);

/** One agent's coordinates in a scene's positions, estimates or slots. */
const pointOf = (scene, values, frame, agent) => rowOf(scene, values, frame * scene.names.length + agent);

/** The graph that is up at a tick, from `start` until `stop`; null if it was not kept. */
function segmentAt({ stops, repeats }, tick) {
  const base = repeats ? tick - (tick % stops[stops.length - 1]) : 0;
  const graph = countUpTo(stops, tick - base);
  if (graph === stops.length) return null;
  return { graph, start: base + (graph ? stops[graph - 1] : 0), stop: base + stops[graph] };
}
