// The banner that says how the run is and how fresh that is, and the buttons Arm and Stop.

const STALE = 1.5; // seconds after which what the page shows is called stale
const STOP_AGAIN = 300; // milliseconds between stops, until the run confirms one
const run = { state: null, madeAt: performance.now(), end: null, stopping: false, stopped: false };

hear.state = (state) => {
  Object.assign(run, { state, madeAt: performance.now() - 1000 * state.age });
  if (state.robots) showRobots(state);
  showFrame(state.frame);
  showBanner();
};

hear.answer = ({ command, ok, text }) => {
  if (command === "stop") Object.assign(run, { stopping: false, stopped: ok });
  if (command === "target" && ok) return;
  showAnswer(ok ? "good" : "bad", text);
};

hear.end = (end) => {
  Object.assign(run, { end, stopping: false });
  if (end.report) {
    // The server is about to end, so the browser holds the report.
    byId("report").href = byId("save").href = URL.createObjectURL(new Blob([end.report], { type: "text/html" }));
    byId("links").hidden = false;
  }
  byId("answer").hidden = true;
  disconnect();
  showBanner();
};

function showAnswer(mood, text) {
  Object.assign(byId("answer"), { className: `verdict ${mood}`, hidden: !text });
  setText(byId("answer"), text);
}

/** The banner's mood, headline and detail. */
function describe(isStale, age) {
  const { state, end } = run;
  if (end) return [end.mood, end.verdict, `Saved in ${end.path}`];
  if (isStale) {
    const cause = isConnected() ? "The run is not answering" : "There is no connection to the run";
    return ["bad", `Stale: no news for ${age.toFixed(0)} s`, `${cause}. Robots may still be moving.`];
  }
  if (!state?.counts) return ["open", state ? "The run is starting…" : "Connecting…", ""];
  const { phase, counts, reason, failure } = state;
  const [total, states] = [teamSize(counts), Object.entries(counts).map(([name, n]) => `${n} ${name}`)];
  const detail = [states.join(", "), reason && phase === "waiting" && `waiting for ${reason}`, failure];
  const tally = detail.filter(Boolean).join("; ");
  if (phase === "ended") return ["open", "The run has ended", isConnected() ? "Its report is being written." : "See its terminal."];
  if (phase === "stopped") {
    const confirmed = `${counts.stopped ?? 0} of ${total} vehicles confirm it.`;
    return ["bad", `Stopped: ${reason}`, `${confirmed} Ctrl-C in the run's terminal ends the run now.`];
  }
  const needsArming = counts.unarmed + (counts.ready ?? 0) === total && !reason;
  if (phase === "waiting") return ["open", needsArming ? "Waiting to be armed" : "Waiting to start", tally];
  const still = total - (counts.running ?? 0) - (counts.finished ?? 0);
  return still ? ["open", `Live, with ${still} of ${total} not running`, tally] : ["good", "Live", tally];
}

function showBanner() {
  const age = (performance.now() - run.madeAt) / 1000;
  const isStale = !run.end && run.state?.phase !== "ended" && age > STALE;
  const [mood, headline, detail] = describe(isStale, age);
  document.body.classList.toggle("stale", isStale);
  byId("banner").className = `verdict ${mood}`;
  setText(byId("headline"), headline);
  setText(byId("detail"), detail);
  byId("arm").hidden = !run.state?.commands?.includes("arm");
  byId("arm").disabled = isStale || run.stopping || run.state?.phase === "stopped";
  byId("stop").disabled = Boolean(run.end);
  backToNow.hidden = isAtNow() || Boolean(run.end);
}

/** Send the stop both ways, since either may be broken. */
function sendStop() {
  send("stop");
  fetch(`/stop${location.search}`, { method: "POST", signal: AbortSignal.timeout?.(3000) })
    .then(async (reply) => reply.ok && !run.end && hear.answer({ command: "stop", ok: true, text: await reply.text() }))
    .catch(() => {}); // it is sent again, and the page says that it is not confirmed
}

function pressStop() {
  if (run.end || run.stopping || run.stopped) return;
  run.stopping = true;
  sendStop();
  showAnswer("bad", "The stop is NOT confirmed yet. If robots still move, use the hardware stop or Ctrl-C.");
}

// A press counts as soon as it begins. `click` is for Enter and for screen readers.
byId("stop").onpointerdown = byId("stop").onclick = pressStop;
byId("arm").onclick = () => showAnswer("open", send("arm") ? "arming…" : "not armed: there is no connection");
// The space bar does nothing else, whatever has the focus. Above all it must not press Arm.
for (const type of ["keydown", "keyup"]) {
  const onSpace = (event) => {
    if (event.key !== " " || run.end) return;
    event.preventDefault();
    if (type === "keydown") pressStop();
  };
  addEventListener(type, onSpace, true);
}
// An open list would keep the space bar to itself, so the speeds cannot be chosen here.
byId("speed").hidden = true;
setInterval(() => run.stopping && sendStop(), STOP_AGAIN);
setInterval(showBanner, 200);
