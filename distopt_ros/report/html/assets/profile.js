// Many dimensions at once: each estimate is a line across the coordinates.

function drawProfile(pen, scene, frame, box, focus) {
  const area = areaOf(pen.canvas, 56);
  const [low, high] = [Math.min(...box.map((ends) => ends[0])), Math.max(...box.map((ends) => ends[1]))];
  const x = linearScale(-0.3, scene.axes.length - 0.7, area.left, area.right);
  const y = linearScale(low, high, area.bottom, area.top);
  x.ticks = scene.axes.map((name, k) => [k, name]);
  drawAxes(pen, area, x, y, "coordinate", `from the ${scene.optimum ? "optimum" : "middle of the starts"} (m)`);

  const across = (point) => Array.from(point, (value, k) => [x(k), y(value)]);
  const few = scene.names.length <= FEW;
  scene.colours.forEach((colour, agent) => {
    trace(pen, across(pointOf(scene, scene.estimates ?? scene.positions, frame, agent)));
    stroke(pen, colour, few ? 1.6 : 0.8, emphasis(focus, agent) * (few ? 0.9 : 0.3));
  });
  for (const point of across(scene.optimum ?? [])) star(pen, point);
}
