const ROW = 20;
const FLAG_ROWS = 2;
const RIGHT_MARGIN = 12;

// The fill and the text of each kind, as names of the page's colours.
const LOOKS = {
  procedure: ["running", "ink"],
  span: ["running", "ink"],
  interrupt: ["violet", "on-solid"],
  wait: ["grey-tint", "quiet"],
  waitInHandler: ["violet-tint", "ink"],
  load: ["good", "on-solid"],
  failed: ["bad", "on-solid"],
};

/** Draws one frame: only the lanes in view, so that their number does not matter. */
class Painter {
  /** What was drawn where, for the pointer. Later ones lie on top. */
  targets = [];

  static headerHeight(run) {
    return ROW * (2 + Math.min(run.milestones.length, FLAG_ROWS)) + 4;
  }

  constructor(canvas, { run, axis, lanes, laneHeight, gutter, selected, scrollTop }) {
    Object.assign(this, { run, axis, lanes, laneHeight, gutter, selected, scrollTop });
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [this.width * devicePixelRatio, this.height * devicePixelRatio];
    this.header = Painter.headerHeight(run);
    this.style = getComputedStyle(canvas);
    this.colours = {};
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = `11px ${this.style.fontFamily}`;
    this.pen.textBaseline = "middle";
  }

  paint() {
    const first = Math.floor(this.scrollTop / this.laneHeight);
    const rows = this.lanes.slice(first, first + Math.ceil(this.height / this.laneHeight))
      .map((lane, i) => [lane, this.header + (first + i) * this.laneHeight - this.scrollTop]);
    const ticks = this.axis.ticks(Math.floor((this.width - this.gutter) / 120));

    for (const phase of this.run.phases) this.#box("line", this.#x(phase.end), 0, 1, this.height);
    for (const [lane, top] of rows) this.#lane(lane, top);
    this.#box("card", 0, 0, this.width, this.header);
    this.targets.push({ left: 0, right: this.width, top: 0, bottom: this.header });
    this.#box("line", 0, this.header - 1, this.width, 1);
    for (const tick of ticks) this.#tick(tick);
    for (const phase of this.run.phases) this.#phase(phase);
    this.#flags();
    this.#box("card", 0, 0, this.gutter, this.height);
    for (const [lane, top] of rows) this.#laneName(lane, top);
    this.#box("card", 0, 0, this.gutter, this.header);
    this.#text("quiet", "Processor", 8, this.header - ROW / 2, this.gutter);
    this.#box("line", 0, this.header - 1, this.gutter, 1);
    this.#box("line", this.gutter - 1, 0, 1, this.height);
    return this.targets;
  }

  #lane(lane, top) {
    if (lane.startsPackage) this.#box("line", 0, top - 0.5, this.width, 1);
    const [from, to] = [this.axis.timeAt(0) - 1, this.axis.timeAt(1.1) + 1];
    const slices = lane.slices.filter(slice => slice.end >= from && slice.start <= to);
    const stretches = slices.filter(slice => slice.kind in LOOKS);
    let handlerEnd = -1;
    stretches.forEach((slice, i) => {
      if (slice.kind === "interrupt") handlerEnd = Math.max(handlerEnd, slice.end);
      const look = slice.failed ? "failed" : slice.kind === "wait" && slice.end <= handlerEnd ? "waitInHandler" : slice.kind;
      this.#stretch(slice, LOOKS[look], stretches[i + 1], lane, top);
    });
    for (const slice of slices) {
      if (slice.kind === "msr") this.#access(slice, lane, top);
      if (slice.kind === "milestone") this.#diamond(this.#x(slice.start), top + 3);
    }
  }

  // An inner slice is drawn over the outer, and a little lower, so that the outer's edge shows what it is part of.
  #stretch(slice, [fill, ink], next, lane, laneTop) {
    const narrowest = slice.failed || slice.kind === "load" ? 4 : 1;
    const left = this.#x(slice.start), width = Math.max(this.#x(slice.end) - left - 0.5, narrowest);
    const top = laneTop + (slice.depth > 0 && slice.kind !== "interrupt" ? 3 : 1), bottom = laneTop + this.laneHeight - 1;
    this.#box(fill, left, top, width, bottom - top);

    const room = next?.depth > slice.depth ? this.#x(next.start) - left : width;
    const text = `${slice.name}: ${slice.detail}`, short = slice.failed ? slice.detail : slice.name;
    this.#text(ink, slice.detail ? text : short, left + 4, (top + bottom) / 2, room - 6, short);
    this.targets.push({ left, right: left + Math.max(width, 3), top, bottom, event: slice, lane });
  }

  #access(slice, lane, laneTop) {
    const x = this.#x(slice.start), bottom = laneTop + this.laneHeight - 1;
    this.#box(slice.failed ? "bad" : "quiet", x - 0.5, bottom - this.laneHeight / 4, 1, this.laneHeight / 4);
    this.targets.push({ left: x - 2, right: x + 2, top: bottom - 8, bottom, event: slice, lane });
  }

  #laneName(lane, top) {
    const isSelected = lane.processors.includes(this.selected), middle = top + this.laneHeight / 2;
    const badgeWidth = this.pen.measureText(lane.badge).width;
    if (isSelected) this.#box("ink", 0, top, this.gutter, this.laneHeight);
    if (lane.startsPackage) this.#box("line", 0, top - 0.5, this.gutter, 1);
    const ink = isSelected ? "card" : lane.slices.some(slice => slice.failed) ? "bad" : "ink";
    this.#text(ink, lane.name, 8, middle, this.gutter - badgeWidth - 16);
    this.#text(isSelected ? "card" : "quiet", lane.badge, this.gutter - badgeWidth - 8, middle, this.gutter);
  }

  #tick({ time, text }) {
    const x = this.#x(time);
    this.#box("quiet", x, this.header - 7, 1, 6);
    if (this.pen.measureText(text).width < this.width - x - 4) this.#text("quiet", text, x + 4, this.header - ROW / 2, Infinity);
  }

  #phase(phase) {
    const left = this.#x(phase.start), right = this.#x(phase.end);
    if (right <= left) return;
    this.#box("grey-tint", left, 0, Math.max(right - left - 2, 1), ROW);
    this.#text("ink", phase.name, left + 6, ROW / 2, right - left - 10);
    this.targets.push({ left, right, top: 0, bottom: ROW, event: phase });
  }

  // Each milestone is a line across all lanes, with its name in the first row that has room.
  #flags() {
    const taken = Array(FLAG_ROWS).fill(-Infinity);
    for (const milestone of this.run.milestones) {
      const x = this.#x(milestone.start), width = this.pen.measureText(milestone.name).width + 16;
      if (x < this.gutter || x > this.width) continue;
      const left = x + width > this.width ? x - width : x;
      const row = taken.findIndex(right => right < left), top = ROW * (1 + Math.max(row, 0)) + 2;
      this.pen.globalAlpha = 0.45;
      this.#box("caution", x - 0.5, top + ROW / 2, 1, this.height);
      this.pen.globalAlpha = 1;
      this.#diamond(x, top + ROW / 2);
      if (row < 0) continue;
      taken[row] = left + width;
      this.#text("caution", milestone.name, left + 8, top + ROW / 2, width);
      this.targets.push({ left: left - 5, right: left + width, top, bottom: top + ROW, event: milestone });
    }
  }

  #diamond(x, y) {
    this.#use("caution");
    this.pen.fill(new Path2D(`M${x - 4.5} ${y} l4.5 -4.5 l4.5 4.5 l-4.5 4.5 z`));
  }

  /** Writes a text, or the shorter `fallback`, or as much of it as fits. */
  #text(colour, text, x, y, room, fallback = text) {
    if (room < 14) return;
    const widthOf = words => this.pen.measureText(words).width;
    if (widthOf(text) > room) {
      const letters = Math.floor(fallback.length * room / widthOf(fallback)) - 2;
      text = widthOf(fallback) <= room ? fallback : letters > 5 ? `${fallback.slice(0, letters)}…` : "";
    }
    this.#use(colour);
    this.pen.fillText(text, x, y + 0.5);
  }

  #box(colour, x, y, width, height) {
    this.#use(colour);
    this.pen.fillRect(x, y, width, height);
  }

  #use(colour) {
    this.pen.fillStyle = this.colours[colour] ??= this.style.getPropertyValue(`--${colour}`);
  }

  /** The pixel of a time. What lies outside the view lands just outside it, so that labels stay in sight. */
  #x(time) {
    const x = this.gutter + this.axis.fractionOf(time) * (this.width - this.gutter - RIGHT_MARGIN);
    return clamp(x, this.gutter - 1, this.width + 1);
  }
}
