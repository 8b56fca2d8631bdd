// One frame of the playback, layer by layer. `state.focus` is the agent picked out, or null.

const FEW = 12; // a team this small is drawn large, with names

function drawStage(canvas, scene, view, state) {
  const pen = freshPen(canvas);
  if (!pen) return;
  const frame = frameAt(scene.times, state.time);
  const box = boxOf(scene, frame, state.follow);
  if (view.kind === "profile") return drawProfile(pen, scene, frame, box, state.focus);
  const camera = (canvas.camera = CAMERAS[view.kind](pen, scene, view, box));
  const where = (values, when, agent) => camera.at(pointOf(scene, values, when, agent), agent);
  const shot = { pen, scene, view, camera, frame, where, focus: state.focus };
  shot.dot = clamp(17 / Math.sqrt(scene.names.length), 2, 5.5);
  const layers = [drawShading, drawObstacles, drawRegions, drawArena, drawTrails, drawEdges, drawRobots, drawGoals, drawTargets];
  for (const layer of layers) layer(shot);
}

/** The point of the world under a pointer event on a stage; null in a view that has depth. */
function worldAt(canvas, { clientX, clientY }) {
  const { left, top } = canvas.getBoundingClientRect();
  const { origin } = DATA.scenes[canvas.dataset.run];
  return canvas.camera?.under?.([clientX - left, clientY - top]).map((value, k) => value + origin[k]) ?? null;
}

const emphasis = (focus, agent) => (focus === null || focus === agent ? 1 : 0.18);

/** The team's cost over the floor, in bands of which the darkest is the best. */
function drawShading({ pen, scene, camera }) {
  const { shading } = scene;
  if (!shading) return;
  if (!shading.image) {
    const pixels = new ImageData(...shading.size);
    shading.bands.forEach((band, k) => {
      const strength = band && 0.05 + 0.45 * (1 - (band - 1) / (shading.count - 1)) ** 1.5;
      pixels.data.set([0, 130, 140, 255 * strength], 4 * k);
    });
    shading.image = document.createElement("canvas");
    [shading.image.width, shading.image.height] = shading.size;
    shading.image.getContext("2d").putImageData(pixels, 0, 0);
  }
  const [left, bottom] = camera.flat(shading.box[0], shading.box[1]);
  const [right, top] = camera.flat(shading.box[2], shading.box[3]);
  pen.drawImage(shading.image, left, top, right - left, bottom - top);
}

function drawRegions({ pen, scene, view, camera, frame, focus }) {
  const lanes = view.kind === "lanes";
  const tint = lanes ? 0.16 : Math.min(0.05, 0.16 / view.regions.length);
  for (const { owners, corners, follows } of view.regions) {
    const picked = owners.includes(focus);
    const colour = scene.colours[picked ? focus : owners[0]];
    trace(pen, cornersOf(camera, corners, shiftOf(scene, view, frame, follows)), true);
    fill(pen, colour, picked ? 0.2 : focus === null ? tint : 0);
    if (view.regions.length > 100) continue;
    stroke(pen, colour, picked ? 2 : 1, picked ? 1 : focus === null ? 0.6 : 0.2);
  }
  trace(pen, cornersOf(camera, view.common), true);
  fill(pen, "#f2c230", 0.3);
  stroke(pen, "#b98d00", 1.2);
}

function drawArena({ pen, scene, view, camera }) {
  if (!scene.arena) return;
  const side = (k, bit) => scene.arena[(bit & 1) * scene.axes.length + k];
  const corner = {
    plane: (bits) => camera.flat(side(view.axes[0], bits), side(view.axes[1], bits >> 1)),
    lanes: (bits) => camera.flat(side(0, bits), bits >> 1 ? scene.names.length + 1 : -2),
    space: (bits) => camera.at(range(3).map((k) => side(k, bits >> k))),
  }[view.kind];
  drawBox(pen, corner, view.kind === "space" ? 3 : 2, INK, view.kind === "space" ? 0.7 : 2);
}

function drawTrails({ pen, scene, view, camera, frame, where, focus }) {
  const few = scene.names.length <= FEW;
  for (const agent of scene.trails) {
    const points = range(frame + 1).map((when) => where(scene.positions, when, agent));
    const [colour, strength] = [scene.colours[agent], emphasis(focus, agent)];
    trace(pen, points);
    stroke(pen, colour, few ? 1.6 : 1, strength * (few ? 0.8 : 0.55));
    circle(pen, points[0], few ? 2 : 1.2);
    fill(pen, colour, strength);
    if (few && view.kind !== "lanes") {
      const [x, y] = points[0];
      const away = y > camera.at(scene.axes.map(() => 0))[1] ? 12 : -12;
      write(pen, shortened(scene.names[agent], 16), [x, y + away], "center", colour);
    }
  }
}

function drawEdges({ pen, scene, frame, where, focus, dot }) {
  const segment = segmentAt(scene.timeline, Math.round(scene.times[frame] / scene.tick));
  const announced = frame === scene.times.length - 1 && scene.edgesNow; // only in a live run
  const edges = announced || (segment ? scene.timeline.edges[segment.graph] : []);
  const alpha = clamp(2.4 / Math.sqrt(edges.length / 3), 0.05, 0.65);
  for (let e = 0; e < edges.length; e += 3) {
    const [from, to, both] = edges.subarray(e, e + 3);
    if (!isPresent(scene, frame, from) || !isPresent(scene, frame, to)) continue;
    const ends = [where(scene.positions, frame, from), where(scene.positions, frame, to)];
    const strength = alpha * Math.max(emphasis(focus, from), emphasis(focus, to));
    trace(pen, ends);
    stroke(pen, INK, dot > 3 ? 1.2 : 0.7, strength);
    if (both) continue;
    arrowhead(pen, ...ends, Math.max(dot, 3));
    fill(pen, INK, strength);
  }
}

function drawRobots({ pen, scene, camera, frame, where, focus, dot }) {
  const count = scene.names.length;
  for (const agent of range(count)) {
    const inTeam = isPresent(scene, frame, agent);
    const [colour, strength] = [scene.colours[agent], emphasis(focus, agent) * (inTeam ? 1 : 0.3)];
    const [x, y] = where(scene.positions, frame, agent);
    const body = scene.radii[agent] * camera.metre;
    const radius = Math.max(body, body ? 2 : dot);
    if (camera.floor && count <= 40) {
      trace(pen, [[x, y], camera.floor(pointOf(scene, scene.positions, frame, agent))]);
      stroke(pen, colour, 1, 0.5 * strength, [2, 3]);
    }
    circle(pen, [x, y], radius);
    fill(pen, colour, 0.9 * strength);
    if (radius > 3) stroke(pen, "white", 1, strength);
    const heading = scene.headings ? scene.headings[frame * count + agent] : NaN;
    if (Number.isFinite(heading)) {
      const reach = radius + dot * 0.7;
      trace(pen, [[x, y], [x + reach * Math.cos(heading), y - reach * Math.sin(heading)]]);
      stroke(pen, INK, dot > 3 ? 1.6 : 0.8, strength);
    }
    if (scene.estimates && inTeam) {
      circle(pen, where(scene.estimates, frame, agent), dot + (dot > 3 ? 1.5 : 0));
      stroke(pen, colour, dot > 3 ? 1.4 : 0.6, strength);
    }
  }
}

function drawGoals({ pen, scene, view, camera, frame, dot }) {
  const optimum = optimumAt(scene, frame);
  if (!optimum) return;
  for (const agent of scene.slots ? range(scene.names.length) : []) {
    if (!isPresent(scene, frame, agent)) continue;
    const slot = pointOf(scene, scene.slots, 0, agent).map((value, k) => value + optimum[k] - scene.optimum[k]);
    const [[x, y], arm] = [camera.at(slot, agent), dot * 0.75];
    trace(pen, [[x - arm, y], [x + arm, y], [NaN, NaN], [x, y - arm], [x, y + arm]]);
    stroke(pen, INK, dot > 3 ? 1 : 0.5, 0.7);
  }
  const [x, y] = camera.at(optimum, -0.7);
  if (view.kind === "lanes") {
    trace(pen, [[x, y], camera.at(optimum, scene.names.length)]);
    stroke(pen, INK, 1, 0.8, [5, 4]);
  }
  star(pen, [x, view.kind === "lanes" ? y + 10 : y]);
}
