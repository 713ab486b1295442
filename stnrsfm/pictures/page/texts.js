// What the page says in words. Users' names only ever become text nodes.

const MOST_KEYS = 12;
const element = id => document.getElementById(id);

function node(tag, text, colour) {
  const part = document.createElement(tag);
  part.textContent = text;
  if (colour) part.style.color = colour;
  return part;
}

function key(mark, colour, text) {
  const entry = node("span", "");
  entry.append(node("span", `${mark} `, colour), node("span", text));
  return entry;
}

function pointName(scene, point) {
  const name = scene.names[point], body = scene.bodyOf(point).name;
  return name.startsWith(`${body}:`) || Object.keys(scene.bodies).length === 1 ? name : `${name} (${body})`;
}

function introduce(scene) {
  const [verdict, warnings] = ["verdict", "warnings"].map(element), count = scene.warnings.length;
  const [headline = "This method gives no verdict on its depth.", ...rest] = scene.verdict;
  verdict.querySelector("b").textContent = `${headline} ${scene.doubtful}`.trim();
  verdict.querySelector("ul").replaceChildren(...rest.map(line => node("li", line)));
  verdict.dataset.more = rest.length > 0;
  verdict.className = scene.reliable === null ? "" : scene.reliable ? "reliable" : "unreliable";
  Object.assign(warnings, {hidden: !count, open: innerWidth > 640});
  warnings.querySelector("summary").textContent = `${count} warning${count > 1 ? "s" : ""}`;
  warnings.querySelector("ul").replaceChildren(...scene.warnings.map(text => node("li", text)));
  element("doubt-choice").hidden = !scene.doubt;
  element("time").hidden = !scene.timed;
  element("next").hidden = !scene.doubts.length;
  element("point").replaceChildren(node("option", "Pin a point…"), ...scene.names.map((_, point) => node("option", pointName(scene, point))));
  element("measures").textContent = scene.measures.join(" ");
  element("key").replaceChildren(...[
    ...Object.values(scene.colours ? {} : scene.bodies).slice(0, MOST_KEYS).map(body => key("●", body.colour, body.name)),
    key("○ ┄", "#555", "not seen in this frame, so guessed"),
    scene.rejected && key("✕", scene.inks.rejected, "rejected as wrong"),
    scene.truth && key("◯", scene.inks.truth, "ground truth"),
    scene.doubts.length && key("▬", scene.inks.untrusted, "under the slider, and grey bones: the depth is not trusted"),
    scene.doubt && key("▬", "#c5dbea", "depth bar: where the point may lie along the line of sight, within two standard deviations (±2 σ)"),
    scene.gridStep && key("▦", SHADOW, `the floor, in squares of ${scene.gridStep} ${scene.unit}, with shadows`),
    scene.thinned && node("span", scene.thinned),
  ].filter(Boolean));
}

// The lines about one point, with its position as reconstruction.csv has it.
function described(scene, frame, point) {
  const lines = [pointName(scene, point)], at = scene.position(frame, point);
  if (!at) return [...lines, scene.shape(frame, point) ? "it has no metres" : "away in this frame"];
  const length = value => (Number(value.toFixed(scene.decimals)) + 0).toFixed(scene.decimals), {unit} = scene;
  lines.push(`${[..."xyz"].map((axis, place) => `${axis} ${length(at[place])}`).join(", ")} ${unit}`);
  if (scene.doubt) lines.push(`depth ±${length(2 * Math.hypot(...scene.doubt(frame, point)))} ${unit}`);
  if (scene.isGuessed(frame, point)) lines.push(scene.isRejected(frame, point) ? "rejected in this frame" : "not seen in this frame");
  if (scene.isDoubted(frame, scene.bodyOf(point))) lines.push("depth not trusted");
  return lines;
}

function showTip(lines, pointer) {
  const tip = element("tip");
  tip.hidden = !lines;
  if (!lines) return;
  tip.textContent = lines.join("\n");
  tip.style.left = `${clamped(pointer.clientX + 14, 0, innerWidth - tip.offsetWidth - 20)}px`;
  // A finger would hide what is below it.
  tip.style.top = `${Math.max(0, pointer.clientY + (pointer.pointerType === "touch" ? -tip.offsetHeight - 24 : 14))}px`;
}
