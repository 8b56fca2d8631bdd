// Dragging a live target across the plane, with a mouse or a finger.

const GRIP = 24; // pixels round a target within which it can be picked up
const DRAG_PERIOD = 80; // least milliseconds between moves that are sent
const drag = { name: null, pending: null };

/** The name of the live target under a pointer event; null if there is none. */
function targetUnder(event) {
  const [[scene], canvas] = [DATA.scenes, event.target];
  if (run.end || !canvas.camera || !scene?.moving || scene.axes.length !== 2 || !isAtNow()) return null;
  const { left, top } = canvas.getBoundingClientRect();
  const isUnder = (_, target) => {
    const [x, y] = canvas.camera.at(targetAt(scene, scene.times.length - 1, target));
    return scene.moving.isLive[target] && Math.hypot(left + x - event.clientX, top + y - event.clientY) < GRIP;
  };
  return scene.moving.names.find(isUnder) ?? null;
}

function sendMove() {
  if (drag.pending && !send("target", drag.pending)) showAnswer("bad", "not moved: there is no connection");
  drag.pending = null;
}

function offerDragging() {
  const [scene] = DATA.scenes;
  byId("drag-hint").hidden = !(scene.axes.length === 2 && scene.moving?.isLive.includes(true));
}

byId("stages").onpointerdown = (event) => {
  if (!(drag.name = targetUnder(event))) return;
  byId("stages").setPointerCapture(event.pointerId);
  // The view widens as the target moves. The pointer keeps the scale that it began with.
  const { left, top } = event.target.getBoundingClientRect();
  drag.canvas = { camera: event.target.camera, dataset: { run: 0 }, getBoundingClientRect: () => ({ left, top }) };
};

byId("stages").onpointermove = (event) => {
  byId("stages").style.cursor = drag.name ? "grabbing" : targetUnder(event) ? "grab" : "";
  if (!drag.name) return;
  const [x, y] = worldAt(drag.canvas, event);
  drag.pending = { name: drag.name, x, y };
};

byId("stages").onpointerup = byId("stages").onpointercancel = () => {
  drag.name = null;
  sendMove();
};

// A finger on a target drags it. Anywhere else it scrolls the page.
byId("stages").addEventListener("touchstart", (event) => drag.name && event.preventDefault(), { passive: false });
setInterval(sendMove, DRAG_PERIOD);
