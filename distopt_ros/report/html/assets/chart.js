// A plot against time. It is drawn once; only its cursor and its reading follow the playback.

/** Draw a plot, and return the function that shows a time on it. */
function drawChart(canvas, plot, state, seek) {
  const pen = freshPen(canvas);
  if (!pen) return () => {};
  const [low, high] = plot.limits ?? [0, 1];
  const { top, bottom } = areaOf(canvas, 0);
  const y = plot.log && plot.limits
    ? logScale(low, high, bottom, top)
    : linearScale(low - plot.origin, high - plot.origin, bottom, top, plot.origin);
  if (!plot.limits) y.ticks = [];
  const area = areaOf(canvas, marginFor(pen, y.ticks));
  const first = Math.min(...plot.curves.map(({ times }) => times[1] || Infinity));
  const x = state.logTime && first < DATA.end
    ? logScale(first, DATA.end, area.left, area.right)
    : linearScale(0, DATA.end || 1, area.left, area.right);
  drawAxes(pen, area, x, y, "time (s)");

  if (plot.limits) {
    for (const curves of plot.curves) drawCurves(pen, curves, x, y, state.focus);
    for (const level of plot.levels) {
      const height = y(level - plot.origin);
      trace(pen, [[area.left, height], [area.right, height]]);
      stroke(pen, INK, 1, 0.7, [2, 3]);
    }
    for (const time of plot.marks) {
      trace(pen, [[x(time), top], [x(time), bottom]]);
      stroke(pen, INK, 1, 0.7, [6, 2, 1, 2]);
    }
  } else {
    write(pen, plot.blank, [(area.left + area.right) / 2, (top + bottom) / 2]);
  }

  const [{ times, values, colours, style }] = plot.curves;
  const readable = DATA.scenes.length === 1 && plot.log && colours.length === 1 && style === "solid";
  const reading = canvas.closest("figure").querySelector("output");
  return (time) => {
    placeCursor(canvas, area, x, time, seek);
    if (readable) reading.textContent = brief(values[frameAt(times, time)]);
  };
}

function drawCurves(pen, { times, values, colours, style }, x, y, focus) {
  const row = (k) => Array.from(times, (time, i) => [x(time), y(values[k * times.length + i])]);
  if (style === "band") {
    trace(pen, [...row(0), ...row(1).reverse()].filter(([, height]) => Number.isFinite(height)), true);
    return fill(pen, colours[0], 0.16);
  }
  colours.forEach((colour, k) => {
    const alpha = colours.length > 1 ? 0.9 * emphasis(focus, k) : 1;
    if (times.length === 1) circle(pen, row(k)[0], 2);
    else trace(pen, row(k));
    if (style === "dashed") stroke(pen, colour, 1, 0.8, [5, 3]);
    else stroke(pen, colour, colours.length > 1 ? 1.1 : 1.7, alpha);
  });
}
