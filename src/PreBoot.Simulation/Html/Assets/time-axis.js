const UNITS = [[1e7, "s"], [1e4, "ms"], [10, "µs"]];

/** Writes ticks of 100 ns, with enough digits to tell apart times that are `precision` apart. */
function formatTime(time, precision = time / 1000) {
  const [size, unit] = UNITS.find(([size]) => time >= size) ?? UNITS.at(-1);
  const digits = Math.max(0, Math.ceil(Math.log10(size / Math.max(precision, 1))));
  return `${Number((time / size).toFixed(digits))} ${unit}`;
}

const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

const ascending = times => Float64Array.from(new Set(times)).sort();

/** The value at `x` of the broken line through the points `(xs[i], ys[i])`. */
function interpolate(xs, ys, x) {
  let low = 0, high = xs.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= x) low = middle;
    else high = middle;
  }
  return ys[low] + (ys[high] - ys[low]) * (x - xs[low]) / (xs[high] - xs[low]);
}

/** Maps times to positions from 0 to 1, and keeps the part that is in view. */
class TimeAxis {
  from = 0;
  to = 1;

  constructor(times, positions) {
    this.times = times;
    this.positions = positions;
  }

  static linear(end) {
    return new TimeAxis([0, end], [0, 1]);
  }

  /**
   * A run has 100 ns accesses beside 1 s timeouts. So each gap between two moments is as wide as the logarithm of its length,
   * and each part between two landmarks is damped again, lest one with thousands of moments squeeze out the others.
   */
  static stretched(moments, landmarks) {
    const times = ascending([...moments, ...landmarks]), ends = new Set(landmarks);
    const positions = new Float64Array(times.length);
    const weight = i => Math.log1p((times[i] - times[i - 1]) / 4);
    for (let first = 1, last = 1, total = 0; last < times.length; last++) {
      total += weight(last);
      if (!ends.has(times[last])) continue;
      for (; first <= last; first++) positions[first] = positions[first - 1] + weight(first) / total * (1 + Math.log1p(total));
      total = 0;
    }
    return new TimeAxis(times, positions.map(position => position / positions.at(-1)));
  }

  /** Where a time is in the view: 0 at its left edge, 1 at its right. */
  fractionOf(time) {
    return (interpolate(this.times, this.positions, time) - this.from) / (this.to - this.from);
  }

  timeAt(fraction) {
    return interpolate(this.positions, this.times, this.from + fraction * (this.to - this.from));
  }

  /** Makes the view run between two fractions of the present one. It stays within the run, and no shorter than a tick. */
  move(left, right) {
    if (right - left < 1 && this.timeAt(right) - this.timeAt(left) < 1) return;
    const span = this.to - this.from, next = Math.min((right - left) * span, 1);
    this.from = clamp(this.from + left * span, 0, 1 - next);
    this.to = this.from + next;
  }

  zoom(factor, about = 0.5) {
    this.move(about - about / factor, about + (1 - about) / factor);
  }

  /** Brings a stretch of time into view. For a mere moment, that is its surroundings. */
  show(start, end, margin = 0) {
    [this.from, this.to] = [0, 1];
    const left = this.fractionOf(start), right = this.fractionOf(end);
    const room = end > start ? (right - left) * margin : 0.05;
    this.move(left - room, right + room);
  }

  /** The roundest time in each of `count` evenly spaced windows. */
  ticks(count) {
    const ticks = [];
    for (let i = 0; i < count; i++) {
      const low = Math.max(0, this.timeAt(i / count)), high = this.timeAt((i + 0.35) / count);
      for (let step = 10 ** Math.ceil(Math.log10(high + 1)); step >= 1; step /= 10) {
        const time = Math.ceil(low / step) * step;
        if (time > high) continue;
        ticks.push({ time, text: formatTime(time, step) });
        break;
      }
    }
    return ticks;
  }
}
