// The controls, and the one clock that every picture follows.

const AUTO_SECONDS = 14; // how long a playback takes at auto speed, unless the run was shorter
const byId = (id) => document.getElementById(id);
const every = (selector) => [...document.querySelectorAll(selector)];
const state = { time: DATA.end, follow: false, logTime: false, focus: null };
let cursors = [];
let playing = null; // the pending animation frame

function seek(time) {
  state.time = clamp(time, 0, DATA.end);
  byId("time").value = state.time;
  byId("clock").textContent = `${state.time.toFixed(DATA.end < 30 ? 2 : 1)} s`;
  for (const canvas of every("canvas.stage")) {
    drawStage(canvas, DATA.scenes[canvas.dataset.run], viewOf(canvas), state);
  }
  for (const canvas of every("canvas.timeline")) {
    drawTimeline(canvas, DATA.scenes[canvas.dataset.run], state.time, seek);
  }
  for (const show of cursors) show(state.time);
}

function redraw() {
  [state.follow, state.logTime] = [byId("follow").checked, byId("log-time").checked];
  every("[data-agent]").forEach((button, i) => button.setAttribute("aria-pressed", i === state.focus));
  cursors = every("canvas.chart").map((c) => drawChart(c, DATA.plots[c.dataset.plot], state, seek));
  seek(state.time);
}

/** The run's time, some seconds of playing later. */
function after(seconds) {
  const speed = Number(byId("speed").value);
  if (speed) return state.time + speed * seconds;
  const done = (state.time / DATA.end) ** (1 / DATA.easing);
  return DATA.end * (done + seconds / clamp(DATA.end, 2, AUTO_SECONDS)) ** DATA.easing;
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  if (state.time >= DATA.end) seek(0);
  byId("play").textContent = "Pause";
  let before = null;
  const step = (now) => {
    seek(after(Math.min(now - (before ?? now), 250) / 1000));
    before = now;
    if (state.time < DATA.end) playing = requestAnimationFrame(step);
    else pause();
  };
  playing = requestAnimationFrame(step);
}

function pick(agent) {
  state.focus = state.focus === agent ? null : agent;
  redraw();
}

const viewOf = (canvas) => DATA.scenes[canvas.dataset.run].views[canvas.dataset.view];

function letTurn(canvas) {
  Object.assign(canvas.style, { cursor: "grab", touchAction: "pan-y" });
  canvas.onpointermove = (event) => {
    if (!event.buttons) return;
    const view = viewOf(canvas);
    const [yaw, pitch] = view.angles;
    view.angles = [yaw + event.movementX / 120, clamp(pitch + event.movementY / 120, 0, Math.PI / 2)];
    seek(state.time);
  };
}

/** Fit the controls to DATA and to the panels, and draw. Call it again if either is replaced. */
function present() {
  byId("time").max = DATA.end;
  byId("time").disabled = byId("play").disabled = !DATA.end;
  every("[data-agent]").forEach((button, agent) => (button.onclick = () => pick(agent)));
  every("canvas.stage").filter((canvas) => viewOf(canvas).kind === "space").forEach(letTurn);
  redraw();
}

byId("time").oninput = (event) => seek(Number(event.target.value));
byId("play").onclick = () => (playing === null ? play() : pause());
byId("follow").onchange = byId("log-time").onchange = window.onresize = redraw;
every("details").forEach((details) => (details.ontoggle = redraw));
present();
