// The controls, which hold what is shown.

const MOUSE_PIXELS = 12, FINGER_PIXELS = 26, KEY_RADIANS = Math.PI / 24, KEY_SHARE = 0.05, KEY_ZOOM = 1.2;
const scenes = JSON.parse(element("scenes").textContent), embedded = "embedded" in element("player").dataset;
const [slider, image, space, menu, points] = ["frame", "image", "space", "scene", "point"].map(element);
const drawn = new Map(), address = new Address(embedded);
let scene, viewpoint, playing = null, pointer = null, hovered = -1, cameByTab = false;

function open() {
  scene = {...opened(scenes[menu.selectedIndex]), index: menu.selectedIndex};
  viewpoint = new Viewpoint(scene, "reset");
  slider.max = scene.frames.length - 1;
  hovered = -1;
  introduce(scene);
}

function restore() {
  const kept = address.read(), one = (name, otherwise) => kept(name)?.[0] ?? otherwise;
  menu.selectedIndex = clamped(Math.round(one("scene", 0)), 0, scenes.length - 1);
  open();
  slider.value = Math.max(scene.frames.findLastIndex(number => number <= one("frame", -Infinity)), 0);
  points.selectedIndex = clamped(Math.round(one("pin", -1)) + 1, 0, scene.names.length);
  viewpoint = Viewpoint.restored(scene, kept("view"));
  [element("follow").checked, element("doubt").checked] = [one("follow", 0) > 0, one("bars", 1) > 0];
  draw();
}

function draw() {
  if (scene.index !== menu.selectedIndex) open();
  const frame = Number(slider.value), shown = {scene, frame, hovered, pinned: points.selectedIndex - 1};
  const [follow, bars] = [element("follow").checked, element("doubt").checked];
  element("time").textContent = scene.timed ? `${scene.time(frame).toFixed(2)} s` : "";
  element("number").textContent = `frame ${scene.frames[frame]}`;
  slider.setAttribute("aria-valuetext", `${element("number").textContent} ${element("time").textContent}`.trim());
  element("pinned").textContent = shown.pinned < 0 ? "" : described(scene, frame, shown.pinned).slice(1).join(" · ");
  address.write({scene: scene.index, frame: scene.frames[frame], pin: shown.pinned, view: viewpoint.numbers(), follow: +follow, bars: +bars});
  drawn.set(image, drawImage(image, shown));
  drawn.set(space, drawSpace(space, shown, viewpoint, {follow, bars}));
  drawMarks(element("marks"), scene);
  showTip(hovered >= 0 && described(scene, frame, hovered), pointer);
}

function nearest(canvas, event) {
  const box = canvas.getBoundingClientRect();
  const [x, y] = [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2];
  let best = -1, least = event.pointerType === "touch" ? FINGER_PIXELS : MOUSE_PIXELS;
  drawn.get(canvas).forEach((at, point) => {
    const distance = at ? Math.hypot(at[0] - x, at[1] - y) : Infinity;
    if (distance < least) [best, least] = [point, distance];
  });
  return best;
}

function togglePlay() {
  const run = playing = playing ? null : {}, last = () => scene.frames.length - 1;
  element("play").textContent = run ? "Pause" : "Play";
  let before = performance.now(), owed = 0;
  requestAnimationFrame(function advance(now) {
    if (!run || playing !== run) return;
    owed += clamped(now - before, 0, 1000) / 1000 * element("speed").value;
    before = now;
    const lasts = frame => frame < last() ? scene.time(frame + 1) - scene.time(frame) : scene.time(1) - scene.time(0);
    let frame = Number(slider.value);
    for (; lasts(frame) > 0 && owed >= lasts(frame); frame = frame < last() ? frame + 1 : 0) owed -= lasts(frame);
    if (frame !== Number(slider.value)) {
      slider.value = frame;
      draw();
    }
    requestAnimationFrame(advance);
  });
}

function pause() {
  if (playing) togglePlay();
}

function goTo(frame) {
  pause();
  slider.value = frame;
}

const actions = {
  play: togglePlay,
  back: () => goTo(Number(slider.value) - 1),
  forward: () => goTo(Number(slider.value) + 1),
  next: () => goTo(scene.doubts.find(frame => frame > slider.value) ?? scene.doubts[0] ?? slider.value),
  ...Object.fromEntries(VIEWS.map(name => [name, () => { viewpoint = new Viewpoint(scene, name); }])),
};
for (const [id, act] of Object.entries(actions)) element(id).onclick = () => { act(); draw(); };

const arrow = (across, down) => event => {
  if (event.shiftKey) viewpoint.move(across * KEY_SHARE, down * KEY_SHARE);
  else viewpoint.turn(across * KEY_RADIANS, down * KEY_RADIANS);
};
const keys = {
  arrowleft: arrow(-1, 0), arrowright: arrow(1, 0), arrowup: arrow(0, -1), arrowdown: arrow(0, 1),
  "+": () => viewpoint.magnify(KEY_ZOOM), "=": () => viewpoint.magnify(KEY_ZOOM), "-": () => viewpoint.magnify(1 / KEY_ZOOM),
  ",": actions.back, ".": actions.forward, escape: () => { points.selectedIndex = 0; },
  " ": actions.play, n: actions.next, s: actions.side, t: actions.top, r: actions.reset,
};
// A list or a button keeps its own keys only for someone who has come to it with the Tab key.
function isForTheControl(name, control) {
  if (control === slider) return name.startsWith("arrow");
  return cameByTab && (control.matches("select") || (name === " " && control.matches("button, input, summary")));
}
addEventListener("pointerdown", () => { cameByTab = false; }, true);
addEventListener("keydown", event => { cameByTab ||= event.key === "Tab"; }, true);
(embedded ? element("player") : document).addEventListener("keydown", event => {
  const name = event.key.toLowerCase(), {target} = event;
  if (isForTheControl(name, target) || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(keys, name)) return;
  event.preventDefault();
  if (!cameByTab && target !== slider) space.focus({preventScroll: true});  // or releasing Space would press a button
  keys[name](event);
  draw();
});

for (const canvas of [image, space]) {
  const hover = event => {
    [pointer, hovered] = [event, event ? nearest(canvas, event) : -1];
    draw();
  };
  const pick = event => {
    points.selectedIndex = nearest(canvas, event) + 1;
    hover(event);
  };
  const moves = ["turn", "move", "magnify"].map(name => [name, (...amounts) => viewpoint[name](...amounts)]);
  listenTo(canvas, {hover, pick, ...Object.fromEntries(canvas === space ? moves : [])}, embedded);
}
menu.onchange = () => { slider.value = 0; draw(); };
for (const id of ["point", "follow", "doubt"]) element(id).oninput = draw;
slider.onpointerdown = pause;
slider.oninput = () => { pause(); draw(); };
addEventListener("resize", draw);
addEventListener("scroll", () => { if (hovered >= 0) { hovered = -1; draw(); } });
if (!embedded) addEventListener("hashchange", restore);
restore();
