// The timeline: which rows and which times are in sight, and the ways to change that.
// Only the rows in sight are drawn, so a long mission costs little more than a short one.

const ROW_PIXELS = 26, ROWS_IN_SIGHT = 20, AXIS_PIXELS = 24, LANE_PIXELS = 52, NEAR_PIXELS = 10;
const OVERVIEW_PIXELS = 64, OVERVIEW_AXIS_PIXELS = 22;
const PLOT_OPTIONS = { displayModeBar: false, doubleClick: false, showTips: false, scrollZoom: false };
const PLOT_STYLE = {
  font: { family: "system-ui, sans-serif", size: 12, color: COLOURS.ink },
  showlegend: false, hovermode: false, barmode: "overlay",
};

class Timeline {
  constructor(root) {
    for (const part of ["scroller", "chart", "overview", "sight", "list", "corner", "unit", "count", "legend", "details"]) {
      this[part] = root.querySelector(`.${part}`);
    }
    this.search = root.querySelector("input");
    this.followButton = root.querySelector("[data-do=now]");
    root.style.setProperty("--row", `${ROW_PIXELS}px`);
    this.root = root;
    this.reset();
  }

  reset() {
    this.chosen = null; // the times that the user asked for; until then they fit the rows in sight
    this.following = true;
    this.listKey = null;
    this.scroller.scrollTop = 0;
  }

  show(plan, run) {
    const first = !this.rows;
    if (plan !== this.plan) this.listKey = null;
    Object.assign(this, { plan, run, clock: new Clock(plan.epoch), rows: buildRows(plan, run) });
    if (run && this.rows.length > ROWS_IN_SIGHT) this.rows.sort(byProgress);
    this.whole = spanOf(this.rows, [0, run?.now ?? 0, ...this.rows.map((row) => row.planned[1])]);
    this.overviewWidth = null;
    this.legend.replaceChildren(...legendEntries(this.rows, run));
    this.draw();
    if (first) this.listen();
    // A long run that was cut short opens where that happened.
    if (first && ["aborted", "failed", "unfinished"].includes(run?.state)) this.scrollToNow();
  }

  get live() {
    return this.run?.state === "running";
  }

  get headPixels() {
    return AXIS_PIXELS + (this.run?.marks.length ? LANE_PIXELS : 0);
  }

  // A gesture may ask for many redraws between two frames.
  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    // Drawing would snatch the chart from under a drag.
    if (this.dragging) return;
    const following = this.live && this.following;
    if (following && this.chosen) this.chosen = this.around(this.run.now, this.chosen[1] - this.chosen[0]);
    this.listRows();
    if (following) this.scrollToNow();
    const top = this.scroller.scrollTop / ROW_PIXELS;
    const placed = this.listed.map((row, place) => [row, place]).slice(Math.floor(top), Math.ceil(top) + ROWS_IN_SIGHT);
    const inSight = placed.map(([row]) => row);
    const isAll = inSight.length === this.rows.length || !inSight.length;
    this.view = this.chosen ?? (isAll ? this.whole : spanOf(inSight, following ? [this.run.now] : []));
    this.followButton.hidden = !this.live;
    this.followButton.setAttribute("aria-pressed", following);
    this.drawChart(placed, top);
    if (this.overviewWidth !== this.chart.clientWidth) this.drawOverview();
    this.frameInOverview(inSight);
  }

  listRows() {
    const words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = this.rows.filter((row) => {
      const text = `${row.name} ${row.description}`.toLowerCase();
      return words.every((word) => text.includes(word));
    });
    // In a long list, rows with nothing in the chosen times would hide those that have something.
    const narrowed = this.chosen && found.length > ROWS_IN_SIGHT;
    const [from, to] = this.chosen ?? [];
    this.listed = narrowed ? found.filter(({ extent }) => extent[0] <= to && extent[1] >= from) : found;
    const all = this.rows.length, some = this.listed.length;
    this.count.textContent = some < all ? `${some} of ${all} rows` : all > ROWS_IN_SIGHT ? `${all} rows` : "";
    this.sightRows = Math.max(2, Math.min(ROWS_IN_SIGHT, found.length));
    this.corner.style.height = `${this.headPixels}px`;
    this.scroller.style.height = `${this.headPixels + this.sightRows * ROW_PIXELS}px`;
    const key = this.listed.map((row) => row.number).join();
    if (key !== this.listKey) this.list.replaceChildren(...this.listed.map((row) => element("button", "", row.name)));
    this.listKey = key;
    this.listed.forEach((row, place) => {
      const name = this.list.children[place], standing = this.standing(row);
      if (name.className !== standing) name.className = standing;
    });
  }

  standing(row) {
    if (row.dropped) return "dropped";
    if (row.bars.some((bar) => bar.kind === "running")) return "running";
    const troubled = row.bars.some((bar) => bar.kind === "unfinished") || row.marks.some((mark) => mark.kind === "fault");
    return troubled ? "troubled" : "";
  }

  scrollToNow() {
    const isBusy = (row) => row.attempts.some(({ end }) => end === null);
    const tests = [isBusy, (row) => row.ahead.length, (row) => !this.live && row.marks.length];
    const place = tests.map((test) => this.listed.findIndex(test)).find((found) => found >= 0);
    if (place !== undefined) this.scroller.scrollTop = (place - 4) * ROW_PIXELS;
    this.scrolledTo = this.scroller.scrollTop;
  }

  drawChart(placed, top) {
    const width = this.chart.clientWidth, rowsPixels = this.sightRows * ROW_PIXELS;
    const lane = this.headPixels - AXIS_PIXELS, split = rowsPixels / (rowsPixels + lane);
    const { unit, ...ticks } = this.clock.axis(this.view, width);
    this.unit.textContent = unit;
    const marks = (this.run?.marks ?? []).map((mark) => ({ ...mark, y: MARKS[mark.kind]?.level }));
    const traces = [
      ...barTraces(placed, this.view, width, Boolean(this.run)),
      ...markTraces(rowSpots(placed), "y", 12),
      ...markTraces(marks, "y2", 11),
      // Plotly draws no axis that has no trace.
      { type: "scatter", x: [], y: [] },
    ];
    const still = { visible: false, fixedrange: true };
    Plotly.react(this.chart, traces, {
      ...PLOT_STYLE, width, height: this.headPixels + rowsPixels, dragmode: "pan",
      margin: { l: 0, r: 0, t: AXIS_PIXELS, b: 0 },
      xaxis: {
        ...ticks, type: "linear", range: [...this.view], side: "top", anchor: "free", position: 1,
        tickangle: 0, zeroline: false, showgrid: true, gridcolor: "#eaecef",
      },
      yaxis: { ...still, domain: [0, split], range: [top + this.sightRows - 0.5, top - 0.5] },
      ...(lane ? { yaxis2: { ...still, domain: [split, 1], range: [3.7, -0.7] } } : {}),
      shapes: runShapes(this.run),
      annotations: this.nowLabel(),
    }, PLOT_OPTIONS);
  }

  nowLabel() {
    if (!this.run || this.run.now < this.view[0] || this.run.now > this.view[1]) return [];
    const { state, now } = this.run;
    const toTheLeft = this.pixelOf(now) > this.chart.clientWidth - 80;
    return [{
      text: { running: "now", succeeded: "end" }[state] ?? (["aborted", "failed"].includes(state) ? state : "last record"),
      x: now, xanchor: toTheLeft ? "right" : "left", xshift: toTheLeft ? -8 : 8, yref: "paper", y: 1, yanchor: "top",
      showarrow: false, font: { color: stateColour(state) }, bgcolor: "#ffffffcc",
    }];
  }

  get overviewRows() {
    const pad = 0.5 + this.rows.length / 20;
    return [-pad, this.rows.length - 1 + pad];
  }

  drawOverview() {
    const width = (this.overviewWidth = this.chart.clientWidth);
    const { tickvals, ticktext } = this.clock.axis(this.whole, width);
    Plotly.react(this.overview, overviewTraces(this.rows, this.run, OVERVIEW_PIXELS), {
      ...PLOT_STYLE, width, height: OVERVIEW_PIXELS + OVERVIEW_AXIS_PIXELS, dragmode: "zoom",
      margin: { l: 0, r: 0, t: 0, b: OVERVIEW_AXIS_PIXELS }, plot_bgcolor: "#f6f8fa",
      xaxis: { type: "linear", range: [...this.whole], tickvals, ticktext, tickangle: 0, zeroline: false, showgrid: false },
      yaxis: { visible: false, fixedrange: true, range: this.overviewRows.reverse() },
      shapes: runShapes(this.run),
    }, PLOT_OPTIONS);
  }

  frameInOverview(inSight) {
    const share = (value, [from, to]) => Math.min(1, Math.max(0, (value - from) / (to - from)));
    const [left, right] = this.view.map((time) => share(time, this.whole) * this.overviewWidth);
    const [above, below] = this.overviewRows;
    const [first, last] = [inSight[0], inSight.at(-1)].map((row) => this.rows.indexOf(row));
    const numbers = inSight.length ? [first + above, last - above] : [above, below];
    const [top, bottom] = numbers.map((number) => share(number, this.overviewRows) * OVERVIEW_PIXELS);
    Object.assign(this.sight.style, {
      left: `calc(var(--names) + ${left}px)`, width: `${right - left}px`, top: `${top}px`, height: `${bottom - top}px`,
    });
  }

  pixelOf(time) {
    return ((time - this.view[0]) / (this.view[1] - this.view[0])) * this.chart.clientWidth;
  }

  timeAt(event, plot, [from, to]) {
    return from + ((event.clientX - plot.getBoundingClientRect().left) / this.chart.clientWidth) * (to - from);
  }

  around(time, span) {
    return [time - span / 2, time + span / 2];
  }

  choose(times, following = false) {
    Object.assign(this, { chosen: times, view: times ?? this.view, following, dragging: false });
    this.redraw();
  }

  zoom(factor, centre) {
    const [from, to] = this.view, whole = this.whole[1] - this.whole[0];
    // Beyond these the chart is empty, or a double no longer tells the ticks apart.
    const span = Math.min(Math.max((to - from) * factor, Math.min(whole / 1e3, Math.max(1e-3, whole / 1e9))), whole * 10);
    const fixed = centre ?? (from + to) / 2, scale = span / (to - from);
    this.choose([fixed + (from - fixed) * scale, fixed + (to - fixed) * scale], this.following && centre === undefined);
  }

  listen() {
    const actions = {
      in: () => this.zoom(1 / 2),
      out: () => this.zoom(2),
      fit: () => this.choose(null),
      all: () => this.choose(this.whole),
      now: () => this.choose(this.chosen, !this.following),
    };
    for (const [name, action] of Object.entries(actions)) {
      this.root.querySelector(`[data-do=${name}]`).addEventListener("click", action);
    }
    this.search.addEventListener("input", () => {
      this.scroller.scrollTop = 0;
      this.choose(null);
    });
    this.scroller.addEventListener("scroll", () => {
      if (this.scroller.scrollTop !== this.scrolledTo) this.following = false;
      this.redraw();
    });
    new ResizeObserver(() => this.redraw()).observe(this.scroller);
    this.listenToPlots();
    this.listenForDetails();
  }

  listenToPlots() {
    for (const plot of [this.chart, this.overview]) {
      plot.on("plotly_relayout", (change) => {
        if (!("xaxis.range[0]" in change)) return;
        // Plotly has zoomed the overview itself, which is to keep showing the whole.
        if (plot === this.overview) this.overviewWidth = null;
        this.choose([change["xaxis.range[0]"], change["xaxis.range[1]"]]);
      });
      plot.addEventListener("pointerdown", ({ clientX }) => Object.assign(this, { dragging: true, pressedAt: clientX }), true);
    }
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (this.dragging = false), true);
    this.overview.addEventListener("click", (event) => {
      // Plotly ends a drag with a click too.
      if (Math.abs(event.clientX - this.pressedAt) > NEAR_PIXELS) return;
      const span = Math.min(this.view[1] - this.view[0], (this.whole[1] - this.whole[0]) / 4);
      this.choose(this.around(this.timeAt(event, this.overview, this.whole), span));
    });
    this.chart.addEventListener("wheel", (event) => {
      const [from, to] = this.view;
      if (event.ctrlKey || event.metaKey) {
        this.zoom(2 ** Math.max(-1, Math.min(1, event.deltaY / 120)), this.timeAt(event, this.chart, this.view));
      } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        this.choose(this.view.map((time) => time + (event.deltaX / this.chart.clientWidth) * (to - from)));
      } else return;
      event.preventDefault();
    }, { passive: false });
  }

  listenForDetails() {
    const rowOf = (name) => this.listed[[...this.list.children].indexOf(name)];
    const hide = () => (this.details.hidden = true);
    this.scroller.addEventListener("pointermove", (event) => {
      showCard(this.details, event.buttons ? [] : this.detailsAt(event), event.clientX, event.clientY);
    });
    this.scroller.addEventListener("pointerleave", hide);
    this.list.addEventListener("focusout", hide);
    this.list.addEventListener("focusin", ({ target }) => {
      const { right, top } = target.getBoundingClientRect();
      showCard(this.details, rowDetails(rowOf(target), this.run, this.clock), right, top);
    });
    this.list.addEventListener("click", ({ target }) => {
      const row = rowOf(target);
      if (!row) return;
      this.choose(spanOf([row]));
      this.listRows();
      this.scroller.scrollTop = (this.listed.indexOf(row) - ROWS_IN_SIGHT / 2) * ROW_PIXELS;
    });
  }

  detailsAt(event) {
    const box = this.chart.getBoundingClientRect();
    const x = event.clientX - box.left, y = event.clientY - box.top - this.headPixels;
    if (y < 0) {
      const isNear = (mark) => x >= 0 && Math.abs(this.pixelOf(mark.at) - x) <= NEAR_PIXELS;
      return markDetails((this.run?.marks ?? []).filter(isNear), this.clock);
    }
    const row = this.listed[Math.floor((y + this.scroller.scrollTop) / ROW_PIXELS)];
    return row ? rowDetails(row, this.run, this.clock) : [];
  }
}
