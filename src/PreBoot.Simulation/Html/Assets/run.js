/** A run's events. Processors that did the same at the same times share a track. */
class Run {
  constructor(data) {
    this.bsp = data.bsp;
    this.phases = data.phases;
    this.packageStarts = new Set(data.packageStarts);
    const tracks = data.tracks.map(numbers => Run.#decode(numbers, data.labels));
    this.trackOf = data.processors.map(index => tracks[index]);

    const slices = tracks.flatMap(track => track.slices);
    this.milestones = slices.filter(slice => slice.kind === "milestone").sort((a, b) => a.start - b.start);
    this.moments = slices.flatMap(slice => [slice.start, slice.end]);
    this.end = this.moments.reduce((a, b) => Math.max(a, b), Math.max(1, this.phases.at(-1)?.end ?? 0));
    this.landmarks = [0, this.end, ...[...this.phases, ...this.milestones].map(each => each.end)];
  }

  /** The rows to draw: one for each processor, or if `folded` one for all that did the same things in the same order. */
  lanes(folded) {
    const groups = new Map();
    this.trackOf.forEach((track, number) => {
      const key = folded ? track.shape : number;
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key).push(number);
    });
    return [...groups.values()].map(processors => ({
      slices: processors.map(number => this.trackOf[number].slices).reduce(Run.#cover),
      processors,
      name: Run.#nameOf(processors),
      badge: processors.length > 1 ? `×${processors.length}` : processors[0] === this.bsp ? "BSP" : "",
      startsPackage: !folded && this.packageStarts.has(processors[0]),
    }));
  }

  static #decode(numbers, labels) {
    const slices = Array.from({ length: numbers.length / 4 }, (_, i) => {
      const [start, duration, depth, label] = numbers.slice(4 * i, 4 * i + 4);
      return { start, end: start + duration, depth, label, ...labels[label] };
    });
    return { slices, shape: slices.map(slice => slice.label).join() };
  }

  // A kernel wakes its processors one by one, so alike ones differ in their times. A folded slice runs from first to last.
  static #cover(slices, others) {
    return slices.map((slice, i) => {
      const { start, end } = others[i];
      return start === slice.start && end === slice.end ? slice
        : { ...slice, start: Math.min(slice.start, start), end: Math.max(slice.end, end), isSpread: true };
    });
  }

  static #nameOf(numbers) {
    const first = numbers[0], last = numbers.at(-1);
    return numbers.length <= 2 ? numbers.join(", ")
      : last - first === numbers.length - 1 ? `${first}-${last}`
      : `${first}, ${numbers[1]} … ${last}`;
  }
}
