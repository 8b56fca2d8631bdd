// The table of robots. Names and reasons come from files and from the network, so they are only
// ever set as text.

const MOODS = { running: "good", ready: "good", finished: "good", waiting: "open", unarmed: "open" };
const ROW = `<th><span><i class="swatch"></i><b></b></span></th><td><span></span><p class="note"></p></td>
  <td class="number age"></td><td class="number"></td>`;

/** Text that has not changed is left alone, so that it can be selected. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const teamSize = (counts) => Object.values(counts).reduce((sum, count) => sum + count, 0);
const ageText = (age) => (age < 1 ? `${Math.round(1000 * age)} ms` : `${age.toFixed(1)} s`);

function showRobots({ robots, counts }) {
  const [body, [scene]] = [byId("rows"), DATA.scenes];
  while (body.rows.length > robots.length) body.deleteRow(-1);
  while (body.rows.length < robots.length) body.insertRow().innerHTML = ROW;
  robots.forEach((robot, index) => {
    const [name, condition, age, loss] = body.rows[index].cells;
    const [badge, reason] = condition.children;
    name.querySelector("i").style.background = scene?.colours[scene.names.indexOf(robot.name)] ?? GRID;
    setText(name.querySelector("b"), (name.title = robot.name));
    badge.className = `badge ${MOODS[robot.state] ?? "bad"}`;
    setText(badge, robot.state);
    setText(reason, robot.reason);
    setText(age, robot.pose_age === null ? "–" : ageText(robot.pose_age));
    setText(loss, robot.link_loss === null ? "–" : `${Math.round(100 * robot.link_loss)}%`);
  });
  byId("robots").classList.toggle("no-ages", robots.every((robot) => robot.pose_age === null));
  const unlisted = teamSize(counts) - robots.length;
  setText(byId("unlisted"), unlisted ? `${unlisted} more are not listed. Those not running come first.` : "");
}
