// The three canvases. `shown` is the scene, the frame, and the points that are hovered and pinned.

const FLOOR = "#f5f2ea", GRID = "#dcd8cc", SHADOW = "#c9c4b6", CAMERA = "#444444", UNTRUSTED_BODY = "#b4b4b4";
const MOST_BARS = 200, MOST_TRAIL_STEPS = 2000, MOST_MARKED_BODIES = 4;

function cleared(canvas) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  [canvas.width, canvas.height] = [width * ratio, height * ratio];
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, width * ratio / 2, height * ratio / 2);
  Object.assign(pen, {lineCap: "round", font: "12px system-ui, sans-serif", textAlign: "center"});
  return {pen, width, height};
}

function line(pen, from, to, colour, width, dashes = []) {
  if (!from || !to) return;
  Object.assign(pen, {strokeStyle: colour, lineWidth: width});
  pen.setLineDash(dashes);
  pen.beginPath();
  pen.moveTo(from[0], from[1]);
  pen.lineTo(to[0], to[1]);
  pen.stroke();
  pen.setLineDash([]);
}

function dot(pen, at, radius, fill, rim) {
  if (!at) return;
  pen.beginPath();
  pen.arc(at[0], at[1], radius, 0, 2 * Math.PI);
  if (fill) { pen.fillStyle = fill; pen.fill(); }
  if (rim) { Object.assign(pen, {strokeStyle: rim, lineWidth: Math.min(1.3, radius / 2)}); pen.stroke(); }
}

function label(pen, text, x, y, colour) {
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

function dotRadius(scene, height) {
  const root = Math.sqrt(scene.names.length);
  return scene.colours ? 0.45 * height / root : clamped(40 / root, 1.1, 3.6);
}

// Bones and points at these places, the farthest first. The bodies that are `doubted` have grey bones.
function drawBodies(pen, {scene, frame, hovered, pinned}, places, radius, doubted = []) {
  const nearness = point => places[point]?.[2] ?? 0;
  for (const [one, other] of [...scene.links].sort((a, b) => nearness(a[0]) - nearness(b[0]))) {
    const body = scene.bodyOf(one), guessed = scene.isGuessed(frame, one) || scene.isGuessed(frame, other);
    const colour = doubted.includes(body) ? UNTRUSTED_BODY : body.colour;
    line(pen, places[one], places[other], colour, (guessed ? 0.5 : 0.8) * radius, guessed ? [radius, 1.5 * radius] : []);
  }
  for (const point of [...places.keys()].filter(point => places[point]).sort((a, b) => nearness(a) - nearness(b))) {
    const [x, y] = places[point], arm = radius + 2.5, colour = scene.colours?.[point] ?? scene.bodyOf(point).colour;
    if (scene.tracks(frame, point)) dot(pen, [x, y], radius, colour);
    else dot(pen, [x, y], radius, "#fff", colour);
    if (scene.isRejected(frame, point)) {
      for (const side of [-arm, arm]) line(pen, [x - arm, y - side], [x + arm, y + side], scene.inks.rejected, 2);
    }
  }
  for (const point of [hovered, pinned]) dot(pen, places[point], radius + 4, null, "#000");
}

// Both views return the place of each point.
function drawImage(canvas, shown) {
  const {scene, frame} = shown, {pen, width, height} = cleared(canvas), [across, up] = scene.imageBox;
  const scale = 0.44 * Math.min(width / across.half, height / up.half);
  const place = at => at && [scale * (at[0] - across.middle), -scale * (at[1] - up.middle)];
  const places = scene.names.map((_, point) => place(scene.tracks(frame, point)));
  drawBodies(pen, shown, places, dotRadius(scene, 2 * scale * Math.sqrt(across.half * up.half)));
  return places;
}

function drawSpace(canvas, shown, viewpoint, {follow, bars}) {
  const {scene, frame, hovered, pinned} = shown, {pen, width, height} = cleared(canvas);
  const shape = scene.names.map((_, point) => scene.shape(frame, point));
  const followed = follow ? shape.filter((at, point) => at && (pinned < 0 || scene.bodyOf(point) === scene.bodyOf(pinned))) : [];
  const place = viewpoint.onCanvas(width, height, followed.length ? meanOf(followed) : null);
  const radius = dotRadius(scene, 0.8 * viewpoint.zoom * Math.min(width, height)), places = shape.map(place);
  if (scene.gridStep) {
    drawFloor(pen, scene, place);
    const shadow = point => shape[point] && place([shape[point][0], 0, shape[point][2]]);
    for (const [one, other] of scene.links) line(pen, shadow(one), shadow(other), SHADOW, radius);
  }
  if (pinned >= 0) drawTrail(pen, scene, pinned, place);
  const barred = Math.ceil(shape.length / MOST_BARS);
  shape.forEach((at, point) => {
    if (scene.truth) dot(pen, place(scene.truth(frame, point)), 1.7 * radius, null, scene.inks.truth);
    if (at && scene.doubt && bars && ((point % barred === 0 && !scene.colours) || point === hovered || point === pinned)) {
      const end = side => place(added(at, scene.doubt(frame, point), side));
      line(pen, end(-2), end(2), `${scene.bodyOf(point).colour}30`, 1.4 * radius);
    }
  });
  const doubted = Object.values(scene.bodies).filter(body => scene.isDoubted(frame, body));
  drawBodies(pen, shown, places, radius, doubted);
  for (const body of doubted) {
    const [top] = places.filter((at, point) => at && scene.bodyOf(point) === body).sort((a, b) => a[1] - b[1]);
    if (top) label(pen, "depth not trusted", clamped(top[0], 60 - width / 2, width / 2 - 60), top[1] - 10, scene.inks.untrusted);
  }
  drawCamera(pen, scene, viewpoint, place, width, height);
  return places;
}

// Tile by tile, since some may lie behind the eye.
function drawFloor(pen, {box: [across, , near], gridStep: step}, place) {
  const tiles = ({low, high}) => {
    const first = Math.floor(low / step) - 1;
    return Array.from({length: Math.min(Math.ceil(high / step) + 1 - first, 40)}, (_, tile) => (first + tile) * step);
  };
  Object.assign(pen, {fillStyle: FLOOR, strokeStyle: GRID, lineWidth: 1});
  for (const x of tiles(across)) for (const z of tiles(near)) {
    const corners = [[x, z], [x + step, z], [x + step, z + step], [x, z + step]].map(([x, z]) => place([x, 0, z]));
    if (!corners.every(Boolean)) continue;
    pen.beginPath();
    for (const corner of corners) pen.lineTo(corner[0], corner[1]);
    pen.closePath();
    pen.fill();
    pen.stroke();
  }
}

function drawTrail(pen, scene, point, place) {
  const stride = Math.ceil(scene.frames.length / MOST_TRAIL_STEPS), at = frame => place(scene.shape(frame, point));
  for (let frame = stride; frame < scene.frames.length; frame += stride) line(pen, at(frame - stride), at(frame), "#00000055", 1);
}

// Where it stands; or else at the edge of the canvas, on the way there. From its own view there is nothing to draw.
function drawCamera(pen, scene, viewpoint, place, width, height) {
  const {place: stand, axes} = scene.camera, back = stand ? added(stand, viewpoint.target, -1) : axes[2];
  const range = Math.hypot(...back), [right, up, near] = viewpoint.axes().map(axis => dotted(axis, back) / range);
  const target = place(viewpoint.target);
  // A camera that turns had this view in one frame only.
  const when = scene.camera.frame === null ? "" : ` in frame ${scene.camera.frame}`;
  const caption = when ? `from where the camera was${when}` : "as the camera saw it";
  if (near > 0.999 || !target) return label(pen, near > 0.999 ? caption : "", 0, height / 2 - 8, "#777");
  const limits = [width / 2 - 45, height / 2 - 45], heading = Math.atan2(-up, right);
  const inside = at => at && at.slice(0, 2).every((value, axis) => Math.abs(value) <= limits[axis]);
  const exact = stand && place(stand), way = [Math.cos(heading), Math.sin(heading)];
  const room = Math.min(...way.map((step, axis) => (limits[axis] - Math.sign(step) * target[axis]) / Math.abs(step)));
  const at = inside(exact) ? exact : way.map((step, axis) => clamped(target[axis] + room * step, -limits[axis], limits[axis]));
  line(pen, at, target, "#00000028", 1, [2, 5]);
  pen.save();
  pen.translate(at[0], at[1]);
  pen.rotate(heading);
  pen.fillStyle = CAMERA;
  pen.fill(new Path2D("M-3 -6 h16 v12 h-16 v-4 l-8 4 v-12 l8 4 z"));
  pen.restore();
  const away = scene.unit === "m" ? `, ${Number(range.toPrecision(2))} m away` : "";
  const text = inside(exact) ? `camera${when}` : `camera${when}${away}`, half = pen.measureText(text).width / 2 + 4;
  label(pen, text, clamped(at[0], half - width / 2, width / 2 - half), at[1] + 27, CAMERA);
}

// Under the slider: a row for each of a few bodies, or one for all.
function drawMarks(canvas, scene) {
  const {pen, width, height} = cleared(canvas), last = Math.max(scene.frames.length - 1, 1);
  const bodies = Object.values(scene.bodies).filter(body => body.doubted.length);
  const rows = bodies.length > MOST_MARKED_BODIES ? 1 : bodies.length;
  pen.fillStyle = scene.inks.untrusted;
  bodies.forEach((body, row) => body.doubted.forEach(([first, end]) => {
    const [left, top] = [width * (first / last - 0.5) - 1, height * (row % rows / rows - 0.5)];
    pen.fillRect(left, top, width * (end - first) / last + 2, height / rows - (rows > 1));
  }));
}
