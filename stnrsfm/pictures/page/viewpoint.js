// Where the 3D view is seen from: an eye that orbits a target, with the horizon level unless it is the camera's.

const VIEWS = ["reset", "side", "top"];
const dotted = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const added = (a, b, factor = 1) => a.map((value, axis) => value + factor * b[axis]);
const clamped = (value, low, high) => Math.max(low, Math.min(high, value));
const meanOf = points => points.reduce((sum, point) => added(sum, point, 1 / points.length), [0, 0, 0]);

class Viewpoint {
  // `name` is "reset" for the camera's own view, "side" or "top". Only the first has perspective.
  constructor(scene, name) {
    const {place, axes} = scene.camera;
    this.name = name;
    this.target = scene.box.map(range => range.middle);
    const back = place ? added(place, this.target, -1) : axes[2], range = Math.hypot(...back);
    Object.assign(this, {azimuth: Math.atan2(back[0], back[2]), elevation: Math.asin(back[1] / range), roll: 0});
    const [right, up] = this.axes();
    this.roll = Math.atan2(-dotted(axes[1], right), dotted(axes[1], up));
    this.distance = place && name === "reset" ? range : Infinity;
    if (name !== "reset") {
      const [x, , z] = axes[0], facing = Math.abs(axes[0][1]) < 0.7 ? Math.atan2(-z, x) : this.azimuth;
      const [azimuth, elevation] = name === "top" ? [facing, Math.PI / 2] : [facing + Math.PI / 2, 0];
      Object.assign(this, {azimuth, elevation, roll: 0});
    }
    Object.assign(this, {zoom: 1, pan: [0, 0]});
    const seen = this.projection(this.target), shadows = scene.gridStep ? scene.samples.map(([x, , z]) => [x, 0, z]) : [];
    this.frame = ranges([...scene.samples, ...shadows].map(seen).filter(Boolean), 2);
  }

  // The numbers from which `restored` makes this viewpoint again.
  numbers() {
    return [VIEWS.indexOf(this.name), this.azimuth, this.elevation, this.roll, this.zoom, ...this.pan].map(value => Number(value.toFixed(6)));
  }

  static restored(scene, numbers) {
    if (numbers?.length !== 7) return new Viewpoint(scene, "reset");
    const [view, azimuth, elevation, roll, zoom, ...pan] = numbers;
    const viewpoint = Object.assign(new Viewpoint(scene, VIEWS[view] ?? "reset"), {azimuth, elevation, roll, pan});
    viewpoint.magnify(zoom);
    return viewpoint;
  }

  // Right, up and towards the eye.
  axes() {
    const [turn, tilt, roll] = [this.azimuth, this.elevation, this.roll].map(angle => ({cos: Math.cos(angle), sin: Math.sin(angle)}));
    const right = [turn.cos, 0, -turn.sin], up = [-tilt.sin * turn.sin, tilt.cos, -tilt.sin * turn.cos];
    const rolled = (one, other, sign) => added(one.map(value => roll.cos * value), other, sign * roll.sin);
    return [rolled(right, up, 1), rolled(up, right, -1), [tilt.cos * turn.sin, tilt.sin, tilt.cos * turn.cos]];
  }

  // From a point to right, up and nearness about the `centre`; or to null behind the eye.
  projection(centre) {
    const axes = this.axes();
    return point => {
      if (!point) return null;
      const from = added(point, centre, -1), [x, y, near] = axes.map(axis => dotted(axis, from));
      const range = 1 - near / this.distance;
      return range > 0.05 ? [x / range, y / range, near] : null;
    };
  }

  // From a point to pixels about the middle of a canvas. A `followed` point stays in that middle.
  onCanvas(width, height, followed) {
    const [across, up] = this.frame, seen = this.projection(followed ?? this.target);
    // A scene that is flat or narrow from here needs room to be turned in.
    const scale = this.zoom * 0.42 * Math.min(width / Math.max(across.half, 0.7 * up.half), (height - 30) / Math.max(up.half, 0.3 * across.half));
    const [x, y] = followed ? [0, 0] : [across.middle, up.middle], shift = this.pan.map(share => share * this.zoom * height);
    return point => {
      const at = seen(point);
      return at && [scale * (at[0] - x) + shift[0], 12 - scale * (at[1] - y) + shift[1], at[2]];
    };
  }

  turn(across, down) {
    this.azimuth -= across;
    this.elevation = clamped(this.elevation + down, -Math.PI / 2, Math.PI / 2);
    this.roll *= Math.exp(-3 * Math.hypot(across, down));
  }

  // In heights of the canvas. The limits keep the scene in reach.
  move(across, down) {
    this.pan = [this.pan[0] + across / this.zoom, this.pan[1] + down / this.zoom].map(share => clamped(share, -1, 1));
  }

  magnify(factor) {
    this.zoom = clamped(this.zoom * factor, 0.25, 20);
  }
}
