// One reconstruction, as player.py packs it. The axes of a shape are right, up and towards the viewer.

const MISSING = -32768, MOST_SAMPLES = 20000;

// A function from a frame and a point to its values, or to null where there are none.
function unpacked({data, step, size, offset}, points) {
  const text = atob(data), bytes = new DataView(new ArrayBuffer(text.length));
  for (let place = 0; place < text.length; place++) bytes.setUint8(place, text.charCodeAt(place));
  return (frame, point) => {
    const values = [];
    for (let axis = 0; axis < size; axis++) {
      const value = bytes.getInt16(2 * (size * (frame * points + point) + axis), true);
      if (value === MISSING) return null;
      values.push(offset[axis] + value * step);
    }
    return values;
  };
}

// For each axis, the range that holds all but the wildest of these values.
function ranges(samples, axes) {
  const skipped = Math.floor(samples.length / 500);
  return Array.from({length: axes}, (_, axis) => {
    const sorted = Float64Array.from(samples, value => value[axis]).sort();
    const low = sorted[skipped] ?? 0, high = sorted[sorted.length - 1 - skipped] ?? 0;
    return {low, high, middle: (low + high) / 2, half: (high - low) / 2 || 1e-9};
  });
}

function opened(packed) {
  const points = packed.names.length, count = packed.frames.length * points;
  const read = Object.fromEntries(Object.entries(packed.arrays).map(([name, array]) => [name, unpacked(array, points)]));
  const sampled = values => Array.from({length: Math.min(count, MOST_SAMPLES)}, (_, sample) => {
    const place = count <= MOST_SAMPLES ? sample : Math.floor(count * (sample * 0.6180339887 % 1));
    return values(Math.floor(place / points), place % points);
  }).filter(Boolean);
  const samples = sampled(read.shape), bodies = Object.values(packed.bodies);
  const isDoubted = (frame, body) => body.doubted.some(([first, last]) => first <= frame && frame <= last);
  return {
    ...packed, ...read, samples, isDoubted,
    imageBox: ranges(sampled(read.tracks), 2),
    box: ranges(samples, 3),
    doubts: [...new Set(bodies.flatMap(body => body.doubted.map(([first]) => first)))].sort((a, b) => a - b),
    bodyOf: point => packed.bodies[packed.labels[point]],
    time: frame => (packed.frames[frame] - packed.frames[0]) / packed.fps + packed.start,
    isRejected: (frame, point) => read.rejected?.(frame, point)[0] > 0.5,
    isGuessed(frame, point) { return !read.tracks(frame, point) || this.isRejected(frame, point); },
  };
}
