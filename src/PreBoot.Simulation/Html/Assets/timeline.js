// With more processors than this, alike lanes start folded, so that the odd one out is in sight.
const MOST_UNFOLDED = 64;

/** Ties the controls, the pointer, the keys and links such as `#phase-2` or `#processor-17` to the drawing. */
class Timeline {
  #viewer = document.getElementById("viewer");
  #scroller = document.getElementById("scroller");
  #tooltip = document.getElementById("tooltip");
  #controls = document.getElementById("controls").elements;
  #canvas = this.#scroller.querySelector("canvas");
  #targets = [];
  #view;

  constructor(run) {
    this.#view = { run, axis: TimeAxis.linear(run.end) };
    this.#viewer.hidden = false;
    this.#controls.fold.checked = run.trackOf.length > MOST_UNFOLDED;
    this.#controls.processor.max = run.trackOf.length - 1;
    this.#chooseAxis();
    this.#layOut();
    this.#listenToControls();
    this.#listenToPointer();
    this.#follow(location.hash);
    this.#draw();
    new ResizeObserver(() => this.#draw()).observe(this.#scroller);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  #listenToControls() {
    const controls = this.#controls, { run } = this.#view;
    const places = [...run.phases, ...run.milestones].sort((a, b) => a.start - b.start);
    places.forEach((place, i) => controls.jump.add(new Option(`${place.kind ? "◆ " : ""}${place.name}`, i)));
    this.#on(controls.jump, "change", () => {
      this.#show(places[controls.jump.value]);
      controls.jump.value = "";
    });
    this.#on(controls.in, "click", () => this.#view.axis.zoom(2));
    this.#on(controls.out, "click", () => this.#view.axis.zoom(0.5));
    this.#on(controls.all, "click", () => this.#view.axis.show(0, run.end));
    this.#on(controls.stretch, "change", () => this.#chooseAxis());
    this.#on(controls.fold, "change", () => this.#layOut());
    this.#on(controls.processor, "input", () => this.#select(controls.processor.valueAsNumber));
    this.#on(controls.processor.form, "submit", event => event.preventDefault());
    this.#on(this.#scroller, "scroll", () => this.#tooltip.hidden = true);
    this.#on(this.#scroller, "keydown", event => this.#press(event));
    this.#on(document, "click", event => this.#follow(event.target.closest("a")?.hash));
    this.#on(window, "hashchange", () => this.#follow(location.hash));
  }

  #listenToPointer() {
    const canvas = this.#canvas;
    let dragged = 0, lastX;
    canvas.addEventListener("pointerleave", () => this.#tooltip.hidden = true);
    canvas.addEventListener("pointerdown", event => {
      [dragged, lastX] = [0, event.offsetX];
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", event => {
      if (!canvas.hasPointerCapture(event.pointerId)) return this.#describe(event);
      this.#pan(lastX - event.offsetX);
      [dragged, lastX] = [dragged + Math.abs(lastX - event.offsetX), event.offsetX];
      this.#draw();
    });
    this.#on(canvas, "click", event => dragged < 4 && this.#show(this.#targetAt(event)?.event));
    this.#on(canvas, "wheel", event => {
      // A pinch on a touchpad arrives as the wheel with Ctrl. The plain wheel is left to scroll the lanes.
      const { axis, gutter } = this.#view, factor = 2 ** clamp(-event.deltaY / 100, -1, 1);
      if (event.ctrlKey || event.metaKey) axis.zoom(factor, this.#fractionOf(event.offsetX - gutter));
      else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.#pan(event.deltaX);
      else return;
      event.preventDefault();
    });
  }

  /** Handles an event, and then draws. */
  #on(target, type, handle) {
    target.addEventListener(type, event => {
      handle(event);
      this.#draw();
    }, { passive: false });
  }

  #press({ key, ctrlKey, metaKey }) {
    const { axis, run } = this.#view;
    if (ctrlKey || metaKey) return;
    if (key === "+" || key === "=") axis.zoom(2);
    if (key === "-") axis.zoom(0.5);
    if (key === "0") axis.show(0, run.end);
    if (key === "ArrowLeft") this.#pan(-100);
    if (key === "ArrowRight") this.#pan(100);
  }

  #follow(hash = "") {
    const [, kind, number] = hash.match(/^#(phase|processor)-(\d+)$/) ?? [];
    if (kind === "phase") this.#show(this.#view.run.phases[number]);
    if (kind === "processor") this.#select(this.#controls.processor.valueAsNumber = Number(number));
    if (kind) this.#viewer.scrollIntoView({ block: "nearest" });
  }

  #show(event) {
    if (event) this.#view.axis.show(event.start, event.end, 0.04);
    this.#tooltip.hidden = true;
  }

  #select(processor) {
    const { lanes, laneHeight, run } = this.#view;
    const index = lanes.findIndex(lane => lane.processors.includes(processor));
    this.#view.selected = processor;
    if (index >= 0) this.#scroller.scrollTop = index * laneHeight - (this.#scroller.clientHeight - Painter.headerHeight(run)) / 2;
  }

  #pan(pixels) {
    this.#view.axis.move(this.#fractionOf(pixels), 1 + this.#fractionOf(pixels));
    this.#tooltip.hidden = true;
  }

  #fractionOf(pixels) {
    return pixels / (this.#canvas.clientWidth - this.#view.gutter - RIGHT_MARGIN);
  }

  #chooseAxis() {
    const { run, axis: before } = this.#view;
    this.#view.axis = this.#controls.stretch.checked ? TimeAxis.stretched(run.moments, run.landmarks) : TimeAxis.linear(run.end);
    this.#view.axis.show(before.timeAt(0), before.timeAt(1));
  }

  #layOut() {
    const { run, selected } = this.#view, folded = this.#controls.fold.checked;
    const lanes = run.lanes(folded), laneHeight = lanes.length > 20 ? 16 : 26;
    const height = Painter.headerHeight(run) + lanes.length * laneHeight;
    Object.assign(this.#view, { lanes, laneHeight, gutter: folded ? 160 : 76 });
    this.#canvas.style.height = "0";
    this.#canvas.parentElement.style.height = `${height}px`;
    this.#canvas.style.height = `${this.#scroller.clientHeight}px`;
    this.#select(selected);
  }

  #draw() {
    const { axis, lanes } = this.#view, from = Math.max(0, axis.timeAt(0)), to = axis.timeAt(1);
    this.#targets = new Painter(this.#canvas, { ...this.#view, scrollTop: this.#scroller.scrollTop }).paint();
    const range = [from, to].map(time => formatTime(time, (to - from) / 100)).join(" to ");
    this.#controls.status.value = `${lanes.length} ${lanes.length === 1 ? "lane" : "lanes"}, ${range}`;
  }

  #targetAt({ offsetX: x, offsetY: y }) {
    return this.#targets.findLast(({ left, right, top, bottom }) => x >= left && x <= right && y >= top && y <= bottom);
  }

  #describe(pointer) {
    const { event, lane } = this.#targetAt(pointer) ?? {}, tooltip = this.#tooltip;
    tooltip.hidden = !event;
    this.#canvas.style.cursor = event ? "zoom-in" : "grab";
    if (!event) return;
    const length = event.end > event.start ? `, for ${formatTime(event.end - event.start)}` : "";
    const when = event.isSpread
      ? `at different times from ${formatTime(event.start, 1)} to ${formatTime(event.end, 1)}`
      : `at ${formatTime(event.start, 1)}${length}`;
    tooltip.textContent = [event.name, event.detail, lane ? `on ${lane.name} ${when}` : when].filter(Boolean).join("\n");
    tooltip.style.left = `${Math.min(pointer.clientX + 12, innerWidth - tooltip.offsetWidth - 24)}px`;
    tooltip.style.top = `${pointer.clientY - tooltip.offsetHeight - 10}px`;
  }
}

const data = document.getElementById("timeline-data");
if (data) new Timeline(new Run(JSON.parse(data.textContent)));
