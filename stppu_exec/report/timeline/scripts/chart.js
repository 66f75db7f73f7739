// The chart: which times and lines are in sight, and what is picked. Only those lines are drawn.

const SHORTEST_VIEW = 1e-3, SPARE_PIXELS = 100, MOST_LINES_SHOWN_WHOLE = 60;

class Chart {
  constructor(section, isLive) {
    const find = (selector) => section.querySelector(selector);
    Object.assign(this, { find, isLive, root: find(".chart"), scroller: find(".scroller"), card: find(".card"), search: find("input") });
    this.root.classList.toggle("live", isLive);
    this.reset();
    const buttons = {
      in: () => this.zoom(0.5), out: () => this.zoom(2), all: () => Object.assign(this, { view: null, fits: false }),
      fit: () => (this.fits = !this.fits),
      follow: () => Object.assign(this, { follows: !this.follows, followed: null }),
      first: () => (this.showsFirst = !this.showsFirst),
    };
    for (const [name, act] of Object.entries(buttons)) {
      find(`[data-do=${name}]`).addEventListener("click", () => { act(); this.show(this.doc, this.clock); });
    }
    this.search.addEventListener("input", () => { this.scroller.scrollTop = 0; this.show(this.doc, this.clock); });
    this.scroller.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.doc && requestAnimationFrame(() => this.draw())).observe(this.root);
    listenToPointers(this);
    listenToKeys(this);
  }

  // `view` is null while the whole mission is shown, and `fits` until there are rows to go by.
  // `picked` stays when its card is closed.
  reset() {
    Object.assign(this, { view: null, fits: null, follows: this.isLive, followed: null, showsFirst: false, unfolded: new Set(), picked: null, isPinned: false, hovered: null });
  }

  show(doc, clock) {
    Object.assign(this, { doc, clock });
    const rowHeight = matchMedia("(pointer: coarse)").matches ? 32 : 20;
    this.panes = listLines(doc, this.unfolded, this.search.value);
    for (const [pane, lines] of Object.entries(this.panes)) {
      let top = 0;
      for (const line of lines) {
        Object.assign(line, { pane, top, height: line.curve ? (line.curve.isStock ? 54 : 34) : line.kind === "row" ? rowHeight : rowHeight + 4 });
        top += line.height;
      }
      if (pane === "between") this.find(".sheet").style.height = `${top}px`;
      else this.root.style.setProperty(`--${pane}`, `${top}px`);
    }
    this.lines = Object.values(this.panes).flat();
    if (doc.rows.length) this.fits ??= this.panes.between.length > MOST_LINES_SHOWN_WHOLE;
    const isGoing = this.isLive && doc.state === "running";
    if (isGoing && this.follows) this.follow();
    this.showTools(isGoing);
    this.draw();
  }

  showTools(isGoing) {
    const { doc, find } = this;
    for (const [name, isShown, isPressed] of [["fit", true, Boolean(this.fits)], ["follow", isGoing, this.follows], ["first", doc.state !== "planned", this.showsFirst]]) {
      find(`[data-do=${name}]`).hidden = !isShown;
      find(`[data-do=${name}]`).setAttribute("aria-pressed", isPressed);
    }
    setChildren(find(".legend"), legendEntries(doc, this.showsFirst));
  }

  follow() {
    const { now } = this.doc, span = this.view && this.view[1] - this.view[0];
    if (span && (now < this.view[0] || now > this.view[1] - span / 5)) this.view = [now - span / 4, now + (3 * span) / 4];
    const isAhead = (row) => row.bars.some((bar) => ["running", "planned"].includes(bar.kind));
    const line = this.panes.between.find((each) => each.kind === "row" && each.rows.some(isAhead));
    if (line && line.key !== this.followed && !this.isPinned) {
      this.followed = line.key;
      this.scroller.scrollTop = clamp(this.scroller.scrollTop, line.top - 0.6 * this.scroller.clientHeight, line.top);
    }
  }

  // A deadline far beyond the work would squeeze the work into a corner, so it is left out of sight.
  get whole() {
    const { rows, now, deadlines } = this.doc;
    const ends = rows.flatMap((row) => [row.bars.at(-1)?.end ?? 0, this.showsFirst ? row.first[1] ?? 0 : 0]);
    const work = ends.reduce((a, b) => Math.max(a, b), now) || 1;
    const end = deadlines.findLast(({ at, isWindow }) => !isWindow && at > work && at < 1.5 * work)?.at ?? work;
    const margin = Math.max(0.02, 18 / this.trackWidth);
    // The marks of an abort and its safing stand side by side, after the last moment.
    const forMarks = this.doc.news.at(-1)?.at > 0.95 * end ? (MOST_SIGNS * MARK_PIXELS) / this.trackWidth : 0;
    return [-margin * end, (1 + margin + forMarks) * end];
  }

  get trackWidth() {
    return Math.max(50, this.scroller.clientWidth - this.find(".axis .name").offsetWidth);
  }

  linesInSight(spare) {
    const { scrollTop, clientHeight } = this.scroller;
    return this.panes.between.filter((line) => line.top + line.height > scrollTop - spare && line.top < scrollTop + clientHeight + spare);
  }

  // Printing has no scroller, and so needs `everything`.
  draw(everything = false) {
    // A search only narrows the rows, and leaves the times as they were.
    if (this.fits && !this.search.value) this.view = this.viewOf(this.linesInSight(0).flatMap((line) => (line.kind === "row" ? line.rows : [])), 0.03);
    const scale = (this.scale = new Scale((everything && this.fits ? null : this.view) ?? this.whole, this.trackWidth));
    this.root.style.setProperty("--track", `${scale.width}px`);
    this.drawAxis();
    setText(this.find(".count"), this.countText);
    const pick = (!this.isPinned && this.hovered) || this.picked, picked = this.lineOf(pick);
    const chosen = picked && this.itemOf(picked, pick), hasCard = Boolean(picked && (this.isPinned || this.hovered));
    const drawn = (line) => {
      const items = line === picked ? chosen.items : line.curve ? [] : itemsOf(line, this.doc, scale);
      const marked = line === picked && hasCard && (line.curve && pick.time !== null ? { start: pick.time } : chosen.item);
      const made = lineElement(line, items, scale, { showsFirst: this.showsFirst, chosen: marked });
      made.setAttribute("aria-selected", line === picked);
      if (line === picked) made.id = "picked";
      if (line.pane === "between") made.style.top = `${line.top}px`;
      return made;
    };
    setChildren(this.find(".above"), this.panes.above.map(drawn));
    setChildren(this.find(".sheet"), this.linesInSight(everything ? Infinity : SPARE_PIXELS).map(drawn));
    setChildren(this.find(".below"), this.panes.below.map(drawn));
    this.root.setAttribute("aria-activedescendant", picked ? "picked" : "");
    this.card.hidden = !hasCard || (picked.pane === "between" && !this.linesInSight(0).includes(picked));
    if (!this.card.hidden) this.drawCard(picked, chosen.item, pick.time);
  }

  get countText() {
    const all = this.panes.between, seen = this.linesInSight(0), first = all.indexOf(seen[0]) + 1;
    if (this.search.value.trim()) return `${all.length} of ${this.doc.rows.length} found`;
    return seen.length < all.length ? `rows ${first} to ${first + seen.length - 1} of ${all.length}; scroll for more` : "";
  }

  drawAxis() {
    const { scale, doc } = this, { ticks, unit } = this.clock.axis([scale.from, scale.to], scale.width);
    const fits = ({ time, text }) => Math.min(scale.x(time), scale.width - scale.x(time)) > 3.6 * text.length;
    setText(this.find(".axis .name"), unit);
    setChildren(this.find(".axis .track"), ticks.filter(fits).map(({ time, text }) => scale.place(element("span", "", text), time)));
    setChildren(this.find(".grid"), [
      ...ticks.map(({ time }) => scale.place(element("div"), time)),
      ...doc.spans.map(({ kind, start, end }) => scale.place(element("div", kind), start, end)),
      doc.state !== "planned" && !doc.isOver && scale.place(element("div", "now"), doc.now),
    ].filter(Boolean));
  }

  // The card lies in the page, under or over its line, so it scrolls with that and never covers it.
  drawCard(line, item, time) {
    const { card } = this, stage = card.parentElement.getBoundingClientRect(), box = byId("picked").getBoundingClientRect();
    card.classList.toggle("pinned", this.isPinned);
    setChildren(card, cardOf(line, item, time, this.doc, this.clock).filter(Boolean));
    const x = this.find(".axis .name").offsetWidth + (time === null ? 0 : clamp(this.scale.x(time), 0, this.scale.width));
    const [over, under] = [box.top - 8, innerHeight - box.bottom - 8], goesOver = card.scrollHeight > under && over > under;
    card.style.maxHeight = `${Math.max(120, goesOver ? over : under)}px`;
    card.style.left = `${clamp(x - 30, 0, stage.width - card.offsetWidth)}px`;
    card.style.top = `${(goesOver ? box.top - card.offsetHeight - 4 : box.bottom + 4) - stage.top}px`;
  }

  // A pick names its line by key and its item by place, so that it outlasts a new document.
  lineOf(pick) { return this.lines.find((line) => line.key === pick?.key); }

  itemOf(line, pick) {
    const items = itemsOf(line, this.doc, this.scale);
    return { items, item: items[pick.place] };
  }

  timeAt(clientX) { return this.scale.time(clientX - this.find(".axis .track").getBoundingClientRect().left); }

  // `reach` is how many pixels beside an item still count as on it.
  pickAt({ x, y }, reach) {
    const isWithin = (selector) => { const box = this.find(selector).getBoundingClientRect(); return box.top <= y && y < box.bottom; };
    const [pane, , content] = [["above", ".above", ".above"], ["between", ".scroller", ".sheet"], ["below", ".below", ".below"]].find(([, frame]) => isWithin(frame)) ?? [];
    const down = pane && y - this.find(content).getBoundingClientRect().top;
    const line = this.panes[pane]?.find((each) => each.top <= down && down < each.top + each.height);
    if (!line) return null;
    const time = this.timeAt(x);
    if (time < this.scale.from) return { key: line.key, place: -1, time: null };
    // A mark lies on top of any bar, and is wider than its moment.
    const away = ({ start, end, news }) => {
      const [before, after] = [start - time, time - end].map((gap) => gap * this.scale.perSecond), half = MARK_PIXELS / 2;
      return news ? Math.max(0, before - half, after + half - signsOf(news).width) - 1 : Math.max(0, before, after);
    };
    const distances = line.curve ? [] : itemsOf(line, this.doc, this.scale).map(away), least = Math.min(reach, ...distances);
    return { key: line.key, place: distances.indexOf(least), time };
  }

  hover(spot) {
    this.hovered = spot && this.pickAt(spot, 4);
    if (!this.isPinned && this.doc) this.draw();
  }

  tap(spot, reach) {
    const pick = this.pickAt(spot, reach), line = this.lineOf(pick);
    const isAgain = this.isPinned && pick?.key === this.picked.key && (line.kind === "row" || (!line.curve && pick.place === this.picked.place));
    Object.assign(this, { picked: pick, hovered: null, isPinned: Boolean(pick) && !isAgain });
    if (line?.kind === "group" && pick.time === null) this.toggle(line);
    else this.draw();
  }

  close() {
    if (!this.isPinned && !this.hovered) return;
    Object.assign(this, { isPinned: false, hovered: null });
    this.draw();
  }

  toggle(line) {
    if (!this.unfolded.delete(line.key)) this.unfolded.add(line.key);
    this.isPinned = false;
    this.show(this.doc, this.clock);
  }

  enter() {
    const line = this.lineOf(this.picked);
    if (!line) return this.stepLine(1);
    if (line.kind === "group") return this.toggle(line);
    this.isPinned = true;
    this.zoomTo(line.rows);
  }

  stepLine(steps) {
    const from = this.lines.indexOf(this.lineOf(this.picked));
    const line = this.lines[clamp(from < 0 && steps === 1 ? 0 : from + steps, 0, this.lines.length - 1)], { scroller } = this;
    if (!line) return;
    Object.assign(this, { picked: { key: line.key, place: -1, time: null }, isPinned: true });
    if (line.pane === "between") scroller.scrollTop = clamp(scroller.scrollTop, line.top + line.height - scroller.clientHeight, line.top);
    this.draw();
    byId("picked")?.scrollIntoView({ block: "nearest" });
  }

  stepItem(direction) {
    const line = this.lineOf(this.picked);
    if (!line) return this.stepLine(1);
    const { items } = this.itemOf(line, this.picked), { from, to } = this.scale;
    const place = this.picked.place < 0 && direction < 0 ? items.length - 1 : clamp(this.picked.place + direction, 0, items.length - 1);
    if (!items.length) return;
    const { start, end } = items[place];
    Object.assign(this, { picked: { key: line.key, place, time: start }, isPinned: true });
    if (end < from || start > to) this.pan(this.scale.x(start) - this.scale.width / 2);
    else this.draw();
  }

  setView(from, to) {
    const [first, last] = this.whole, farthest = Math.max(last, this.doc.deadlines.at(-1)?.at ?? 0);
    const span = clamp(to - from, SHORTEST_VIEW, 2 * (farthest - first)), middle = clamp((from + to) / 2, first, farthest);
    this.view = [middle - span / 2, middle + span / 2];
    this.switchOff("fit", "fits");
    this.draw();
  }

  // Without a time to keep still, it keeps the picked item, the present, or else the middle.
  zoom(factor, about) {
    const { from, to } = this.scale, isGoing = this.follows && this.doc.state === "running";
    const still = about ?? clamp((this.isPinned ? this.picked.time : null) ?? (isGoing ? this.doc.now : (from + to) / 2), from, to);
    this.setView(still + (from - still) * factor, still + (to - still) * factor);
  }

  pan(pixels) {
    this.switchOff("follow", "follows");
    this.setView(this.scale.time(pixels), this.scale.time(pixels + this.scale.width));
  }

  zoomTo(rows) {
    this.switchOff("follow", "follows");
    this.setView(...(this.viewOf(rows, 1 / 8) ?? this.whole));
  }

  // The times of some rows, with a `share` of them more on each side. Null if they have none.
  viewOf(rows, share) {
    const extent = extentOf(rows), margin = extent && ((extent[1] - extent[0]) * share || 1);
    return extent && [extent[0] - margin, extent[1] + margin];
  }

  zoomToLineAt(spot) {
    const line = this.lineOf(this.pickAt(spot, 0));
    if (line?.kind === "row") this.zoomTo(line.rows);
  }

  switchOff(button, mode) {
    this[mode] = false;
    this.find(`[data-do=${button}]`).setAttribute("aria-pressed", false);
  }

  // Rows are in the order of their times, so after a pan the work can be far above or below.
  bringWorkIntoSight() {
    const { from, to } = this.scale;
    const hasWork = (line) => line.kind === "row" && line.rows[0].bars.some((bar) => bar.start <= to && bar.end >= from);
    if (!this.linesInSight(0).some(hasWork)) this.scroller.scrollTop = this.panes.between.find(hasWork)?.top ?? this.scroller.scrollTop;
  }
}
