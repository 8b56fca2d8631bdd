// Cameras draw a view's axes, and say where things go on it: `at(point, agent)` for a point in
// space, `flat(u, v)` for a corner of a region, and `metre` for the size of a body. The cameras
// of planes and lanes also have `under(pixel)`, which is the reverse of `at`.

const MOST_ZOOM = 25;

/** The box to show, as a [low, high] for each coordinate: the whole run, or the team just now. */
function boxOf(scene, frame, follow) {
  const whole = scene.axes.map((_, k) => [scene.low[k], scene.high[k]]);
  const least = Math.max(...whole.map(([low, high]) => high - low)) / MOST_ZOOM;
  const body = Math.max(...scene.radii);
  return whole.map(([low, high], k) => {
    if (follow) {
      const values = [scene.positions, scene.estimates ?? scene.positions]
        .flatMap((all) => scene.names.map((_, i) => pointOf(scene, all, frame, i)[k]))
        .concat(optimumAt(scene, frame)?.[k] ?? 0)
        .filter(Number.isFinite);
      [low, high] = [Math.max(Math.min(...values) - body, low), Math.min(Math.max(...values) + body, high)];
    }
    const half = Math.max(high - low, least) * (follow ? 0.62 : 0.56);
    return [(low + high) / 2 - half, (low + high) / 2 + half];
  });
}

function planeCamera(pen, scene, view, box) {
  const [a, b] = view.axes;
  const area = areaOf(pen.canvas, Math.abs(scene.origin[b]) > 1e3 ? 88 : 56);
  const [width, height] = [area.right - area.left, area.bottom - area.top];
  const metre = Math.min(width / (box[a][1] - box[a][0]), height / (box[b][1] - box[b][0]));
  const scale = (k, from, to) => {
    const [middle, half] = [(box[k][0] + box[k][1]) / 2, Math.abs(to - from) / metre / 2];
    return linearScale(middle - half, middle + half, from, to, scene.origin[k]);
  };
  const [x, y] = [scale(a, area.left, area.right), scale(b, area.bottom, area.top)];
  drawAxes(pen, area, x, y, `${scene.axes[a]} (m)`, `${scene.axes[b]} (m)`);
  const under = ([u, v]) => scene.axes.map((_, k) => (k === a ? x.invert(u) : k === b ? y.invert(v) : 0));
  return { at: (point) => [x(point[a]), y(point[b])], flat: (u, v) => [x(u), y(v)], metre, under };
}

function laneCamera(pen, scene, view, box) {
  const count = scene.names.length;
  const ticks = range(count)
    .filter((lane) => lane % Math.ceil(count / 20) === 0)
    .map((lane) => [lane, shortened(scene.names[lane], 14)]);
  const area = areaOf(pen.canvas, marginFor(pen, ticks));
  const x = linearScale(...box[0], area.left, area.right, scene.origin[0]);
  const y = Object.assign(linearScale(-0.7, count - 0.3, area.top, area.bottom), { ticks });
  drawAxes(pen, area, x, y, "x (m)");
  const [at, under] = [(point, lane) => [x(point[0]), y(lane)], ([u]) => [x.invert(u)]];
  return { at, flat: (u, v) => [x(u), y(v)], metre: x(1) - x(0), under };
}

function spaceCamera(pen, scene, view, box) {
  const [yaw, pitch] = (view.angles ??= [-0.6, 0.4]);
  const [width, height] = [pen.canvas.clientWidth, pen.canvas.clientHeight];
  const metre = Math.min(width, height) / Math.hypot(...box.map(([low, high]) => high - low));
  const at = (point) => {
    const [x, y, z] = box.map(([low, high], k) => (point[k] - (low + high) / 2) * metre);
    const depth = x * Math.sin(yaw) + y * Math.cos(yaw);
    const up = z * Math.cos(pitch) + depth * Math.sin(pitch);
    return [width / 2 + x * Math.cos(yaw) - y * Math.sin(yaw), height / 2 - up];
  };
  const corner = (bits) => at(box.map((ends, k) => ends[(bits >> k) & 1]));
  trace(pen, [0, 1, 3, 2].map(corner), true);
  fill(pen, GRID, 0.5);
  drawBox(pen, corner, 3, "#c9cfd7", 1);
  [[0, 1], [1, 3], [0, 4]].forEach(([from, to], k) => {
    const [[ax, ay], [bx, by]] = [corner(from), corner(to)];
    arrowhead(pen, [ax, ay], [bx, by], 4);
    fill(pen, MUTED);
    write(pen, scene.axes[k], [(ax + bx) / 2 + (k === 1 ? 10 : -10), (ay + by) / 2 + 10]);
  });
  return { at, metre, floor: (point) => at([point[0], point[1], box[2][0]]) };
}

/** The edges of a box whose corners are numbered by a bit for each dimension. */
function drawBox(pen, corner, dimensions, colour, width) {
  for (const bits of range(1 << dimensions)) {
    for (const k of range(dimensions).filter((k) => !((bits >> k) & 1))) {
      trace(pen, [corner(bits), corner(bits | (1 << k))]);
      stroke(pen, colour, width);
    }
  }
}

const CAMERAS = { plane: planeCamera, lanes: laneCamera, space: spaceCamera };
