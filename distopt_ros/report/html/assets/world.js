// The layers of the playback that show the room, and a world that changes.

const [OBSTACLE, TARGET] = ["#aab2bd", "#cf3b4f"];

const targetAt = (scene, frame, target) => rowOf(scene, scene.moving.targets, frame * scene.moving.names.length + target);
const isPresent = (scene, frame, agent) => !scene.moving || scene.moving.present[frame * scene.names.length + agent];

/** The optimum of a frame; null if there is none. */
function optimumAt(scene, frame) {
  const optimum = scene.moving ? rowOf(scene, scene.moving.optima, frame) : scene.optimum;
  return optimum?.every(Number.isFinite) ? optimum : null;
}

/** How far a region has moved with its target, along the two axes of a view. */
function shiftOf(scene, view, frame, target) {
  if (target === null) return [0, 0];
  const [now, start] = [targetAt(scene, frame, target), rowOf(scene, scene.moving.starts, target)];
  return view.axes.map((k) => now[k] - start[k] || 0);
}

/** The pixels of a flat array of corners, which may be shifted first. */
const cornersOf = (camera, corners, [dx, dy] = [0, 0]) =>
  range(corners.length / 2).map((k) => camera.flat(corners[2 * k] + dx, corners[2 * k + 1] + dy));

function drawObstacles({ pen, scene, camera }) {
  for (const corners of scene.obstacles) {
    trace(pen, cornersOf(camera, corners), true);
    fill(pen, OBSTACLE);
  }
  // One path for all the cells leaves no seams between them.
  pen.beginPath();
  cornersOf(camera, scene.cells ?? []).forEach((corner, k) => pen[k % 4 ? "lineTo" : "moveTo"](...corner));
  fill(pen, OBSTACLE);
}

function drawTargets({ pen, scene, camera, frame }) {
  for (const [target, name] of (scene.moving?.names ?? []).entries()) {
    const path = range(frame + 1).map((when) => camera.at(targetAt(scene, when, target), -0.7));
    trace(pen, path);
    stroke(pen, TARGET, 1, 0.7, [3, 3]);
    const [x, y] = path[frame];
    trace(pen, [[x - 11, y], [x, y - 11], [x + 11, y], [x, y + 11]], true);
    stroke(pen, TARGET, 2);
    write(pen, shortened(name, 16), [x, y - 19], "center", TARGET);
  }
}
