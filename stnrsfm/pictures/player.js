"use strict";
(() => {
  const MISSING = -32768, REJECTED = "#d00000", HOVER_PIXELS = 12, MOST_BARS = 200, MOST_KEYS = 12;
  const FLOOR = "#f5f2ea", SHADOW = "#c9c4b6";
  const START = {azimuth: 0.6, elevation: 0.25, zoom: 1};
  const element = id => document.getElementById(id);
  const scenes = JSON.parse(element("scenes").textContent);
  const [slider, tip, image, space] = ["frame", "tip", "image", "space"].map(element);
  const camera = {...START}, drawn = new Map();
  let scene, read, bounds, playing = null, pointer = null, hovered = -1;

  // A function from a frame and a point to its values, or to null where there are none.
  function unpacked({data, step, size}, points) {
    const text = atob(data), bytes = new DataView(new ArrayBuffer(text.length));
    for (let place = 0; place < text.length; place++) bytes.setUint8(place, text.charCodeAt(place));
    return (frame, point) => {
      const values = [];
      for (let axis = 0; axis < size; axis++) {
        const value = bytes.getInt16(2 * (size * (frame * points + point) + axis), true);
        if (value === MISSING) return null;
        values.push(value * step);
      }
      return values;
    };
  }

  // The box that holds all but the wildest values.
  function box(values, axes) {
    const points = scene.names.length, count = scene.frames.length * points, samples = [];
    for (let sample = 0; sample < Math.min(count, 20000); sample++) {
      const place = count <= 20000 ? sample : Math.floor(count * (sample * 0.6180339887 % 1));
      samples.push(values(Math.floor(place / points), place % points));
    }
    const known = samples.filter(Boolean), skipped = Math.floor(known.length / 500);
    return Array.from({length: axes}, (_, axis) => {
      const sorted = Float64Array.from(known, value => value[axis]).sort();
      const low = sorted[skipped] ?? 0, high = sorted[sorted.length - 1 - skipped] ?? 0;
      return {low, middle: (low + high) / 2, half: (high - low) / 2 || 1e-9};
    });
  }

  function span(text, colour) {
    const part = document.createElement("span");
    part.textContent = text;
    if (colour) part.style.color = colour;
    return part;
  }

  function key(mark, colour, text) {
    const entry = span("");
    entry.append(span(`${mark} `, colour), span(text));
    return entry;
  }

  function open(index) {
    scene = scenes[index];
    read = Object.fromEntries(Object.entries(scene.arrays).map(([name, array]) => [name, unpacked(array, scene.names.length)]));
    bounds = {image: box(read.tracks, 2), space: box(read.shape, 3)};
    const verdict = element("verdict");
    const lines = scene.verdict.length ? scene.verdict : ["This method gives no verdict on its depth."];
    verdict.replaceChildren(...lines.map(line => span(`${line} `)));
    verdict.className = scene.reliable === null ? "" : scene.reliable ? "reliable" : "unreliable";
    element("doubt-choice").hidden = !read.doubt;
    element("key").replaceChildren(
      ...Object.values(scene.bodies).slice(0, MOST_KEYS).map(body => key("●", body.colour, body.name)),
      key("○", "#555", "not seen in this frame"),
      ...(read.rejected ? [key("✕", REJECTED, "rejected as wrong")] : []),
      ...(read.truth ? [key("◯", scene.truthColour, "ground truth")] : []),
      ...(scene.onFloor ? [key("▬", SHADOW, "shadow on the floor")] : []),
      span(scene.thinned),
    );
    slider.max = scene.frames.length - 1;
    slider.value = 0;
    hovered = -1;
    draw();
  }

  function cleared(canvas) {
    const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    const pen = canvas.getContext("2d");
    pen.setTransform(ratio, 0, 0, ratio, width * ratio / 2, height * ratio / 2);
    pen.lineCap = "round";
    return {pen, width, height};
  }

  function line(pen, from, to, colour, width) {
    if (!from || !to) return;
    Object.assign(pen, {strokeStyle: colour, lineWidth: width});
    pen.beginPath();
    pen.moveTo(from[0], from[1]);
    pen.lineTo(to[0], to[1]);
    pen.stroke();
  }

  function dot(pen, at, radius, fill, rim) {
    if (!at) return;
    pen.beginPath();
    pen.arc(at[0], at[1], radius, 0, 2 * Math.PI);
    if (fill) { pen.fillStyle = fill; pen.fill(); }
    if (rim) { Object.assign(pen, {strokeStyle: rim, lineWidth: Math.min(1.3, radius / 2)}); pen.stroke(); }
  }

  const colourOf = point => scene.bodies[scene.labels[point]].colour;
  const isRejected = (frame, point) => read.rejected?.(frame, point)[0] > 0.5;
  const dotRadius = () => Math.max(1.1, Math.min(3.6, 40 / Math.sqrt(scene.names.length)));

  // Bones and points at these places on the canvas, the farthest first.
  function drawBodies(canvas, pen, places, frame) {
    const radius = dotRadius(), nearness = point => places[point]?.[2] ?? 0;
    for (const [one, other] of [...scene.links].sort((a, b) => nearness(a[0]) - nearness(b[0]))) {
      line(pen, places[one], places[other], colourOf(one), 0.8 * radius);
    }
    for (const point of [...places.keys()].filter(point => places[point]).sort((a, b) => nearness(a) - nearness(b))) {
      const [x, y] = places[point], arm = radius + 2.5;
      if (read.tracks(frame, point)) dot(pen, [x, y], radius, colourOf(point));
      else dot(pen, [x, y], radius, "#fff", colourOf(point));
      if (isRejected(frame, point)) for (const side of [-arm, arm]) line(pen, [x - arm, y - side], [x + arm, y + side], REJECTED, 2);
    }
    dot(pen, places[hovered], radius + 4, null, "#000");
    drawn.set(canvas, places);
  }

  function drawImage(frame) {
    const {pen, width, height} = cleared(image), [across, up] = bounds.image;
    const scale = 0.44 * Math.min(width / across.half, height / up.half);
    const place = at => at && [scale * (at[0] - across.middle), -scale * (at[1] - up.middle)];
    drawBodies(image, pen, scene.names.map((_, point) => place(read.tracks(frame, point))), frame);
  }

  // The axes of a shape are right, up and towards the viewer.
  function drawSpace(frame) {
    const {pen, width, height} = cleared(space), [across, up, near] = bounds.space;
    const reach = Math.max(across.half, near.half), tall = up.half + 0.35 * reach;
    const scale = camera.zoom * 0.44 * Math.min(width / reach, height / tall);
    const [turn, tilt] = [camera.azimuth, camera.elevation].map(angle => ({cos: Math.cos(angle), sin: Math.sin(angle)}));
    const place = at => {
      if (!at) return null;
      const [x, y, z] = [at[0] - across.middle, at[1] - up.middle, at[2] - near.middle];
      const right = turn.cos * x + turn.sin * z, towards = turn.cos * z - turn.sin * x;
      return [scale * right, -scale * (tilt.cos * y - tilt.sin * towards), tilt.sin * y + tilt.cos * towards];
    };
    const onGrid = (x, z) => place([across.middle + reach * x, scene.onFloor ? 0 : up.low, near.middle + reach * z]);
    const shape = scene.names.map((_, point) => read.shape(frame, point));
    if (scene.onFloor) {
      pen.beginPath();
      for (const [x, z] of [[-1, -1], [-1, 1], [1, 1], [1, -1]]) pen.lineTo(...onGrid(x, z).slice(0, 2));
      pen.fillStyle = FLOOR;
      pen.fill();
    }
    for (let step = -1; step <= 1; step += 0.25) {
      line(pen, onGrid(step, -1), onGrid(step, 1), "#e0e0e0", 1);
      line(pen, onGrid(-1, step), onGrid(1, step), "#e0e0e0", 1);
    }
    const shadow = point => shape[point] && place([shape[point][0], 0, shape[point][2]]);
    if (scene.onFloor) for (const [one, other] of scene.links) line(pen, shadow(one), shadow(other), SHADOW, dotRadius());
    const barred = Math.ceil(shape.length / MOST_BARS);
    shape.forEach((at, point) => {
      if (read.truth) dot(pen, place(read.truth(frame, point)), 1.7 * dotRadius(), null, scene.truthColour);
      if (at && read.doubt && element("doubt").checked && (point % barred === 0 || point === hovered)) {
        const doubt = read.doubt(frame, point), end = side => place(at.map((value, axis) => value + side * doubt[axis]));
        line(pen, end(-2), end(2), `${colourOf(point)}30`, 1.4 * dotRadius());
      }
    });
    drawBodies(space, pen, shape.map(place), frame);
  }

  function showTip(frame) {
    tip.hidden = hovered < 0;
    if (tip.hidden) return;
    const name = scene.names[hovered], body = scene.bodies[scene.labels[hovered]].name;
    const lines = [name.startsWith(`${body}:`) ? name : `${name} (${body})`];
    const at = read.shape(frame, hovered);
    if (scene.onFloor && at) lines.push(`height ${Number((scene.unit * at[1]).toPrecision(3))}`);
    if (read.doubt) lines.push(`depth ±${Number((2 * scene.unit * Math.hypot(...read.doubt(frame, hovered))).toPrecision(2))}`);
    if (isRejected(frame, hovered)) lines.push("rejected in this frame");
    else if (!read.tracks(frame, hovered)) lines.push("not seen in this frame");
    tip.textContent = lines.join("\n");
    tip.style.left = `${Math.max(0, Math.min(pointer.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${pointer.clientY + 14}px`;
  }

  function draw() {
    const frame = Number(slider.value);
    element("number").textContent = `frame ${scene.frames[frame]}`;
    drawImage(frame);
    drawSpace(frame);
    showTip(frame);
  }

  function nearest(canvas, event) {
    const [x, y] = [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
    let best = -1, least = HOVER_PIXELS;
    drawn.get(canvas).forEach((at, point) => {
      const distance = at ? Math.hypot(at[0] - x, at[1] - y) : Infinity;
      if (distance < least) [best, least] = [point, distance];
    });
    return best;
  }

  function togglePlay() {
    const run = playing = playing ? null : {};
    element("play").textContent = run ? "Pause" : "Play";
    let before = performance.now(), owed = 0;
    requestAnimationFrame(function advance(now) {
      if (!run || playing !== run) return;
      owed += Math.max(now - before, 0) / 1000 * Math.max(scene.rate, 4);
      before = now;
      if (owed >= 1) {
        slider.value = (Number(slider.value) + Math.floor(owed)) % scene.frames.length;
        owed %= 1;
        draw();
      }
      requestAnimationFrame(advance);
    });
  }

  for (const canvas of [image, space]) {
    canvas.onpointermove = event => {
      const dragged = canvas === space && space.hasPointerCapture(event.pointerId);
      if (dragged) {
        camera.azimuth += (event.clientX - pointer.clientX) / 150;
        camera.elevation = Math.max(-1.57, Math.min(1.57, camera.elevation + (event.clientY - pointer.clientY) / 150));
      }
      [pointer, hovered] = [event, dragged ? -1 : nearest(canvas, event)];
      draw();
    };
    canvas.onpointerleave = () => { hovered = -1; draw(); };
  }
  space.onpointerdown = event => { pointer = event; space.setPointerCapture(event.pointerId); };
  space.addEventListener("wheel", event => {
    if ("embedded" in element("player").dataset && !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    camera.zoom = Math.max(0.2, Math.min(30, camera.zoom * 1.15 ** -Math.sign(event.deltaY)));
    draw();
  }, {passive: false});
  element("reset").onclick = () => { Object.assign(camera, START); draw(); };
  element("play").onclick = togglePlay;
  element("scene").onchange = event => open(event.target.selectedIndex);
  slider.oninput = element("doubt").onchange = draw;
  addEventListener("resize", draw);
  open(0);
})();
