// Scales, their ticks, and the grid. A scale maps values to pixels; `ticks` are [value, text].

/** Values are measured from `origin`, but ticks are labelled in full. */
function linearScale(low, high, from, to, origin = 0) {
  const scale = (value) => from + ((value - low) / (high - low)) * (to - from);
  scale.invert = (pixel) => low + ((pixel - from) / (to - from)) * (high - low);
  const spacing = (from < to ? 48 : 34) * (from < to && Math.abs(origin) > 1e4 ? 1.9 : 1);
  const least = ((high - low) * spacing) / Math.max(Math.abs(to - from), spacing);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil((origin + low) / step);
  const count = clamp(Math.floor((origin + high) / step + 1e-9) - first + 1, 0, 50) || 0;
  const digits = clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 15);
  scale.ticks = range(count).map((k) => {
    const value = (first + k) * step;
    return [value - origin, step >= 1e7 ? brief(value) : value.toFixed(digits)];
  });
  return scale;
}

/** Zero, and all else below `low`, lies at the low end. */
function logScale(low, high, from, to) {
  const [a, b] = [Math.log10(low), Math.log10(high)];
  const scale = (value) => from + Math.max((Math.log10(value) - a) / (b - a), 0.004) * (to - from);
  scale.invert = (pixel) => 10 ** (a + ((pixel - from) / (to - from)) * (b - a));
  const every = Math.ceil(((b - a) * (from < to ? 50 : 26)) / Math.max(Math.abs(to - from), 1));
  scale.ticks = range(Math.ceil(b) - Math.floor(a) + 1)
    .map((k) => Math.floor(a) + k)
    .filter((exponent) => exponent % every === 0)
    .flatMap((exponent) => (b - a < 2.2 ? [1, 2, 5] : [1]).map((m) => Number(`${m}e${exponent}`)))
    .filter((value) => value >= low && value <= high)
    .map((value) => [value, brief(value)]);
  return scale;
}

/** A number to three figures. */
function brief(value) {
  if (!Number.isFinite(value)) return "overflow";
  const [rounded, size] = [Number(value.toPrecision(3)), Math.abs(value)];
  return size && (size < 1e-3 || size >= 1e5) ? rounded.toExponential().replace("+", "") : `${rounded}`;
}

/** The room that tick labels need on the left. */
function marginFor(pen, ticks) {
  return Math.max(26, ...ticks.map(([, text]) => pen.measureText(text).width)) + 10;
}

/** Whatever is drawn afterwards is clipped to the axes' frame. */
function drawAxes(pen, { left, right, top, bottom }, x, y, xTitle, yTitle = "") {
  for (const [value, text] of x.ticks) {
    trace(pen, [[x(value), top], [x(value), bottom]]);
    stroke(pen, GRID);
    if (x(value) + pen.measureText(text).width / 2 < right + 14) write(pen, text, [x(value), bottom + 11]);
  }
  for (const [value, text] of y.ticks) {
    trace(pen, [[left, y(value)], [right, y(value)]]);
    stroke(pen, GRID);
    write(pen, text, [left - 6, y(value)], "right");
  }
  trace(pen, [[left, top], [right, top], [right, bottom], [left, bottom]], true);
  stroke(pen, "#c9cfd7");
  write(pen, xTitle, [(left + right) / 2, bottom + 27]);
  pen.save();
  pen.rotate(-Math.PI / 2);
  write(pen, yTitle, [-(top + bottom) / 2, 8]);
  pen.restore();
  pen.clip(); // the frame is still the pen's path
}

/** Put the cursor of a canvas with a time axis at a time, and let a click seek. */
function placeCursor(canvas, area, x, time, seek) {
  Object.assign(canvas.nextElementSibling.style, {
    left: `${clamp(x(time), area.left, area.right)}px`,
    top: `${area.top}px`,
    height: `${area.bottom - area.top}px`,
  });
  canvas.onclick = (event) => seek(x.invert(clamp(event.offsetX, area.left, area.right)));
}
