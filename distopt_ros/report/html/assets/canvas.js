// Pen strokes. Points are [x, y] in CSS pixels.

const [INK, MUTED, GRID, ACCENT] = ["#1c2430", "#667180", "#e7eaee", "#1f6fc5"];

/** A cleared canvas at the screen's resolution; null while it is folded away. */
function freshPen(canvas) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  if (!width || !height) return null;
  [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "11.5px system-ui, sans-serif";
  pen.lineJoin = "round";
  return pen;
}

/** The part of a canvas inside its margins. */
function areaOf(canvas, left) {
  return { left, right: canvas.clientWidth - 14, top: 8, bottom: canvas.clientHeight - 36 };
}

/** Start a path through the points, with a gap at each that is not a number. */
function trace(pen, points, closed = false) {
  pen.beginPath();
  let down = false;
  for (const [x, y] of points) {
    const sound = Number.isFinite(x + y);
    if (sound) pen[down ? "lineTo" : "moveTo"](x, y);
    down = sound;
  }
  if (closed) pen.closePath();
}

function circle(pen, [x, y], radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function stroke(pen, colour, width = 1, alpha = 1, dash = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
  pen.setLineDash(dash);
  pen.stroke();
}

function fill(pen, colour, alpha = 1) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha });
  pen.fill();
}

function write(pen, text, [x, y], align = "center", colour = MUTED) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: 1, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, x, y);
}

function star(pen, [x, y]) {
  const corner = (k) => {
    const [radius, angle] = [k % 2 ? 3 : 9, (k * Math.PI) / 4];
    return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
  };
  trace(pen, range(8).map(corner), true);
  stroke(pen, "white", 2);
  fill(pen, INK);
}

/** An arrowhead on the line from one point to another, two thirds of the way along. */
function arrowhead(pen, [ax, ay], [bx, by], size) {
  const length = Math.hypot(bx - ax, by - ay);
  const [dx, dy] = [((bx - ax) / length) * size, ((by - ay) / length) * size];
  const [x, y] = [(ax + 2 * bx) / 3, (ay + 2 * by) / 3];
  const corners = [[x + dx, y + dy], [x - dx - dy / 1.5, y - dy + dx / 1.5], [x - dx + dy / 1.5, y - dy - dx / 1.5]];
  trace(pen, length > 4 * size ? corners : [], true);
}

const shortened = (text, most) => (text.length > most ? text.slice(0, most - 1) + "…" : text);
