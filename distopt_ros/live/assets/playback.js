// Feeds the report's player: a whole picture now and then, and single frames in between.

const MOST_ADDED = 200; // frames that are kept while no new picture comes
const markup = {}; // what the panels were last filled with
let added = []; // the frames that are newer than the picture
let drawing = null; // the pending animation frame

const isAtNow = () => state.time >= DATA.end - 1e-6;

const backToNow = Object.assign(document.createElement("button"), { id: "now", hidden: true });
backToNow.textContent = "This is a replay. Back to now";
backToNow.onclick = () => (pause(), seek(DATA.end));
byId("controls").append(backToNow);

hear.picture = (picture) => {
  const [wasAtNow, data] = [isAtNow(), JSON.parse(picture.data, unpack)];
  const [scene] = data.scenes;
  scene.views.forEach((view, k) => (view.angles = DATA.scenes[0]?.views[k].angles));
  Object.assign(DATA, data);
  byId("name").textContent = picture.name;
  byId("setting").textContent = picture.setting;
  document.title = `${picture.name} · live · distopt`;
  // This markup is the report's own, in which markup.py has escaped every name.
  for (const id of ["stages", "charts"]) {
    if (markup[id] !== picture[id]) byId(id).innerHTML = markup[id] = picture[id];
  }
  added = added.filter((frame) => frame.time > data.end);
  for (const frame of added) append(scene, frame);
  if (wasAtNow) state.time = DATA.end;
  present();
  offerDragging();
};

function showFrame(frame) {
  const [scene] = DATA.scenes;
  if (!scene || !frame || (scene.moving && !frame.world)) return;
  if (frame.time === DATA.end) scene.edgesNow = frame.edges;
  if (frame.time <= DATA.end) return;
  const [wasAtNow, isFull] = [isAtNow(), added.length >= MOST_ADDED];
  added[added.length - isFull] = frame;
  append(scene, frame, isFull);
  byId("time").max = DATA.end;
  if (wasAtNow) state.time = DATA.end;
  cancelAnimationFrame(drawing);
  drawing = requestAnimationFrame(() => seek(state.time));
}

/** Add a frame to the end of a scene, or put it in place of the last. */
function append(scene, frame, replaceLast = false) {
  const grown = (values, more) => {
    const kept = values.subarray(0, values.length - replaceLast * more.length);
    const all = new values.constructor(kept.length + more.length);
    all.set(kept);
    all.set(more, kept.length);
    return all;
  };
  const local = (values) => values.map((value, i) => value - scene.origin[i % scene.axes.length]);
  scene.times = grown(scene.times, [frame.time]);
  scene.positions = grown(scene.positions, local(frame.positions));
  scene.estimates &&= grown(scene.estimates, local(frame.estimates));
  // A robot that has no heading has NaN for it, in every frame.
  scene.headings &&= grown(scene.headings, frame.headings.map((h, i) => (Number.isNaN(scene.headings[i]) ? NaN : h)));
  if (scene.moving && frame.world) {
    for (const key of ["optima", "targets"]) scene.moving[key] = grown(scene.moving[key], local(frame.world[key]));
    scene.moving.present = grown(scene.moving.present, frame.world.present);
  }
  scene.edgesNow = frame.edges;
  DATA.end = frame.time;
}
