/** A run's events. Processors that did the same at the same times share a track. */
class Run {
  constructor(data) {
    this.bsp = data.bsp;
    this.phases = data.phases;
    this.packageStarts = new Set(data.packageStarts);
    this.tracks = data.tracks.map(numbers => ({ slices: Run.#decode(numbers, data.labels), processors: [] }));
    this.trackOf = data.processors.map(index => this.tracks[index]);
    this.trackOf.forEach((track, number) => track.processors.push(number));

    const slices = this.tracks.flatMap(track => track.slices);
    this.milestones = slices.filter(slice => slice.kind === "milestone").sort((a, b) => a.start - b.start);
    this.moments = slices.flatMap(slice => [slice.start, slice.end]);
    this.end = this.moments.reduce((a, b) => Math.max(a, b), Math.max(1, this.phases.at(-1)?.end ?? 0));
    this.landmarks = [0, this.end, ...[...this.phases, ...this.milestones].map(each => each.end)];
  }

  /** The rows to draw: one for each processor, or if `folded` one for each track. */
  lanes(folded) {
    const lane = (slices, processors) => ({
      slices,
      processors,
      name: Run.#nameOf(processors),
      badge: processors.length > 1 ? `×${processors.length}` : processors[0] === this.bsp ? "BSP" : "",
      startsPackage: !folded && this.packageStarts.has(processors[0]),
    });
    return folded
      ? this.tracks.map(track => lane(track.slices, track.processors))
      : this.trackOf.map((track, number) => lane(track.slices, [number]));
  }

  static #decode(numbers, labels) {
    return Array.from({ length: numbers.length / 4 }, (_, i) => {
      const [start, duration, depth, label] = numbers.slice(4 * i, 4 * i + 4);
      return { start, end: start + duration, depth, ...labels[label] };
    });
  }

  static #nameOf(numbers) {
    const first = numbers[0], last = numbers.at(-1);
    return numbers.length <= 2 ? numbers.join(", ")
      : last - first === numbers.length - 1 ? `${first}-${last}`
      : `${first}, ${numbers[1]} … ${last}`;
  }
}
