// One reconstruction, as player.py packs it. The axes of a shape are right, up and towards the viewer.

const MISSING = -32768, MOST_SAMPLES = 20000;

function bytesOf(base64) {
  const text = atob(base64), bytes = new DataView(new ArrayBuffer(text.length));
  for (let place = 0; place < text.length; place++) bytes.setUint8(place, text.charCodeAt(place));
  return bytes;
}

// A function from a frame and a point to its values, or to null where there are none.
function unpacked({data, farPlaces, farValues, step, size, offset}, points) {
  const [near, places, values] = [data, farPlaces, farValues].map(bytesOf), far = new Map();
  for (let at = 0; at < places.byteLength; at += 4) far.set(places.getInt32(at, true), values.getFloat32(at, true));
  return (frame, point) => {
    const found = [];
    for (let axis = 0; axis < size; axis++) {
      const place = size * (frame * points + point) + axis, integer = near.getInt16(2 * place, true);
      const value = integer === MISSING ? far.get(place) : integer * step;
      if (value === undefined) return null;
      found.push(offset[axis] + value);
    }
    return found;
  };
}

// For each axis, the range of these values, without the few that lie far from all the others.
function ranges(samples, axes) {
  return Array.from({length: axes}, (_, axis) => {
    const sorted = Float64Array.from(samples, value => value[axis]).sort(), tail = Math.floor(sorted.length / 20);
    const [first, last] = [sorted[tail], sorted.at(-1 - tail)], reach = last - first;
    const tame = sorted.filter(value => first - reach <= value && value <= last + reach), skipped = Math.floor(tame.length / 500);
    const low = tame[skipped] ?? 0, high = tame.at(-1 - skipped) ?? 0;
    return {low, high, middle: (low + high) / 2, half: (high - low) / 2 || 1e-9};
  });
}

function opened(packed) {
  const points = packed.names.length, count = packed.frames.length * points;
  const read = Object.fromEntries(Object.entries(packed.arrays).map(([name, array]) => [name, unpacked(array, points)]));
  const sampled = values => Array.from({length: Math.min(count, MOST_SAMPLES)}, (_, sample) => {
    const place = count <= MOST_SAMPLES ? sample : Math.floor(count * (sample * 0.6180339887 % 1));
    const [frame, point] = [Math.floor(place / points), place % points];
    return read.wild?.(frame, point)[0] > 0.5 ? null : values(frame, point);
  }).filter(Boolean);
  const samples = sampled(read.shape), bodies = Object.values(packed.bodies);
  const isDoubted = (frame, body) => body.doubted.some(([first, last]) => first <= frame && frame <= last);
  return {
    ...packed, ...read, samples, isDoubted,
    imageBox: ranges(sampled(read.tracks), 2),
    box: ranges(samples, 3),
    doubts: [...new Set(bodies.flatMap(body => body.doubted.map(([first]) => first)))].sort((a, b) => a - b),
    bodyOf: point => packed.bodies[packed.labels[point]],
    time: frame => packed.times[frame],
    isRejected: (frame, point) => read.rejected?.(frame, point)[0] > 0.5,
    isGuessed(frame, point) { return !read.tracks(frame, point) || this.isRejected(frame, point); },
  };
}
