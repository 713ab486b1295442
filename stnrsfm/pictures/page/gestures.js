// The mouse, fingers and the wheel on a canvas. `on` has what they may do: hover, pick, and perhaps turn, move, magnify.

const TAP_PIXELS = 6, PIXELS_PER_RADIAN = 150;

function listenTo(canvas, on, wheelNeedsCtrl) {
  const down = new Map();
  let travel = 0;
  const spread = () => {
    const [one, other] = down.values();
    return Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1;
  };
  canvas.onpointerdown = event => {
    travel = down.size ? Infinity : 0;
    down.set(event.pointerId, event);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = event => {
    const before = down.get(event.pointerId);
    if (!before) return on.hover(event);
    const [across, lower] = [event.clientX - before.clientX, event.clientY - before.clientY];
    const pinched = down.size > 1 && spread(), share = 1 / canvas.clientHeight / down.size;
    down.set(event.pointerId, event);
    travel += Math.hypot(across, lower);
    if (travel <= TAP_PIXELS) return;
    if (pinched) on.magnify?.(spread() / pinched);
    if (pinched || event.shiftKey || event.buttons > 1) on.move?.(across * share, lower * share);
    else on.turn?.(across / PIXELS_PER_RADIAN, lower / PIXELS_PER_RADIAN);
    on.hover(null);
  };
  canvas.onpointerup = canvas.onpointercancel = event => {
    if (down.delete(event.pointerId) && event.type === "pointerup" && travel <= TAP_PIXELS) on.pick(event);
  };
  canvas.onpointerleave = event => { if (event.pointerType !== "touch") on.hover(null); };
  if (!on.magnify) return;
  canvas.oncontextmenu = event => event.preventDefault();
  canvas.addEventListener("wheel", event => {
    if (wheelNeedsCtrl && !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    // A trackpad sends many small steps, and its pinch comes as still smaller ones with Ctrl.
    const pixels = event.deltaY * (event.deltaMode ? 33 : 1) * (event.ctrlKey ? 6 : 1);
    on.magnify(Math.exp(-clamped(pixels, -120, 120) / 900));
    on.hover(null);
  }, {passive: false});
}
