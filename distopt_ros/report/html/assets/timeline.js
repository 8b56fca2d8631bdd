// When each edge is up. Long runs are shown a page of switches at a time.

const SWITCHES_PER_PAGE = 40;

function drawTimeline(canvas, scene, time, seek) {
  const pen = freshPen(canvas);
  if (!pen) return;
  const { stops, rows, up } = scene.timeline;
  const last = Math.max(Math.round(scene.times[scene.times.length - 1] / scene.tick), 1);
  const page = Math.min(Math.ceil((SWITCHES_PER_PAGE * stops[stops.length - 1]) / stops.length), last);
  const first = Math.min(Math.floor(time / scene.tick / page) * page, last - page);

  const ticks = rows.map((name, row) => [row, name]);
  const area = areaOf(canvas, marginFor(pen, ticks));
  const x = linearScale(first * scene.tick, (first + page) * scene.tick, area.left, area.right);
  const y = Object.assign(linearScale(-0.6, rows.length - 0.4, area.top, area.bottom), { ticks });
  drawAxes(pen, area, x, y, "time (s)");

  pen.beginPath();
  let segment = segmentAt(scene.timeline, first);
  for (; segment && segment.start < first + page; segment = segmentAt(scene.timeline, segment.stop)) {
    const [left, right] = [x(segment.start * scene.tick), x(segment.stop * scene.tick)];
    for (const row of range(rows.length)) {
      const ways = up[segment.graph * rows.length + row];
      if (ways & 1) pen.rect(left, y(row) - 5, right - left, 5);
      if (ways & 2) pen.rect(left, y(row), right - left, 5);
    }
  }
  fill(pen, ACCENT, 0.7);
  placeCursor(canvas, area, x, time, seek);
}
