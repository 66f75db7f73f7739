// Draws one line of the chart, and the legend.

const BARS = {
  done: "done", running: "running", failed: "failed", stopped: "stopped before its end", unfinished: "may still be running",
  planned: "planned", uncertain: "may take this much longer", open: "on an open branch", first: "first plan",
  window: "allowed window", room: "earliest start to latest end", deadline: "deadline",
};
// The most important first: where marks overlap, the first few signs are shown.
const MARKS = {
  end: ["■", "end of the run"], safing: ["S", "safing"], amendment: ["A", "amendment"], fault: ["!", "fault"],
  abandon: ["?", "given up"], restart: ["R", "restart"], hold: ["H", "hold"], plan: ["P", "new plan"], retry: ["↻", "retry"],
  outcome: ["Y", "outcome"], shed: ["−", "dropped for room"], skip: ["×", "skipped"], cancel: ["C", "cancelled"],
  repair: ["p", "times planned again"], rebound: ["~", "not as long as planned"], release: ["▸", "hold over"], note: ["i", "note"],
};
const MARK_PIXELS = 15, MOST_SIGNS = matchMedia("(max-width: 600px)").matches ? 1 : 3;
const CURVES = { past: "level", ahead: "worst case ahead", reserve: "reserve", reading: "reading" };
const markKind = (item) => (item.kind in MARKS ? item.kind : "note");
const branchText = ({ state, condition }) => `${state === "open" ? "only" : `${state}:`} if ${condition}`;
const amountText = (amount) => String(Number(amount.toPrecision(4)));

// From times to the pixels of a track, and back.
class Scale {
  constructor([from, to], width) {
    Object.assign(this, { from, to, width, perSecond: width / (to - from) });
  }

  x(time) { return (time - this.from) * this.perSecond; }
  time(x) { return this.from + x / this.perSecond; }

  // Puts an element over these times. Null if they are out of sight. An `end` of null is none.
  place(made, start, end) {
    const left = this.x(start ?? -Infinity), right = end === undefined ? left : this.x(end ?? Infinity);
    if (right < -30 || left > this.width + 30) return null;
    const shownLeft = end === undefined ? left : Math.max(left, -2);
    made.style.left = `${shownLeft}px`;
    if (end !== undefined) made.style.width = `${Math.max(0, Math.min(right, this.width + 2) - shownLeft)}px`;
    return right < -2 && end !== undefined ? null : made;
  }
}

// The signs of some news that would overlap, and a count if those do not show all of it.
function signsOf(news) {
  const present = new Set(news.map(markKind)), kinds = Object.keys(MARKS).filter((kind) => present.has(kind)).slice(0, MOST_SIGNS);
  const more = news.length > kinds.length ? `+${news.length - kinds.length}` : "";
  return { kinds, more, width: MARK_PIXELS * kinds.length + 7 * more.length };
}

function markElement(news) {
  const { kinds, more } = signsOf(news);
  return element("span", "marks", ...kinds.map((kind) => element("span", `mark ${kind}`, MARKS[kind][0])), more);
}

function barKind({ kind, row }) {
  return kind === "planned" && row.branch?.state === "open" ? "open" : kind;
}

// Until when a planned bar lasts at the least. The rest is the world's to decide.
function leastEnd({ row, start, end }) {
  const began = row.bars.find((bar) => bar.kind === "running")?.start ?? start;
  return row.uncertain ? clamp(began + row.duration[0], start, end) : end;
}

function barElement(item, scale) {
  const made = element("div", `bar ${barKind(item)}${item.row.isPoint ? " point" : ""}`);
  if (item.row.isPoint) return scale.place(made, item.start);
  if (item.kind === "planned") made.style.setProperty("--least", `${scale.x(leastEnd(item)) - Math.max(-2, scale.x(item.start))}px`);
  return scale.place(made, item.start, item.end);
}

function backdrop(line, scale, showsFirst) {
  const bar = (kind, start, end, text) => scale.place(element("div", `bar ${kind}`, text), start, end);
  const alone = line.kind === "row" ? line.rows : [];
  const label = (stay) => (Math.min(scale.width, scale.x(stay.end ?? Infinity)) - Math.max(0, scale.x(stay.start)) > 28 ? stay.place : "");
  // A window over all that is in sight says nothing.
  const limitsView = ([opens, closes]) => scale.x(opens) > 0.1 * scale.width || scale.x(closes ?? Infinity) < 0.9 * scale.width;
  return [
    ...alone.flatMap((row) => row.windows.filter(limitsView).map((span) => bar("window", ...span))),
    ...alone.map((row) => row.room && row.status === "planned" && bar("room", ...row.room)),
    ...(line.route?.stays ?? []).map((stay) => bar("stay", stay.start, stay.end, label(stay))),
    ...line.rows.map((row) => showsFirst && row.first.length && bar("first", ...row.first)),
    ...line.rows.flatMap((row) => row.deadlines.map((deadline) => bar("deadline", deadline.at))),
  ];
}

function tagText({ branch, status }) {
  const isPlain = ["planned", "running", "done"].includes(status) || status === branch?.state;
  return [isPlain ? "" : status, branch && branchText(branch)].filter(Boolean).join("; ");
}

// A few words beside a row's last bar or mark, or before its first if there is more room there.
function tagElement(row, items, scale) {
  const made = element("span", "tag", tagText(row));
  if (!made.textContent) return null;
  const [from, to] = items.length || row.first.length ? extentOf([row]) : [scale.from, scale.from];
  const mark = items.findLast((item) => item.news), gap = Math.max(6, mark ? signsOf(mark.news).width - (to - mark.start) * scale.perSecond : 0);
  const after = clamp(scale.x(to) + gap, 0, scale.width), before = clamp(scale.x(from) - 12, 0, scale.width);
  const fitsAfter = scale.width - after > Math.min(before, 6 * made.textContent.length);
  made.style[fitsAfter ? "left" : "right"] = `${fitsAfter ? after : scale.width - before}px`;
  made.style.maxWidth = `${fitsAfter ? scale.width - after : before}px`;
  return made;
}

function levelAt(corners, time) {
  const place = corners.findLastIndex(([at]) => at <= time);
  if (place < 0 || time > corners.at(-1)[0]) return null;
  const [at, level] = corners[place], [nextAt, next] = corners[place + 1] ?? [Infinity, level];
  return level + ((next - level) * (time - at)) / (nextAt - at);
}

function curveElement(curve, scale, height, chosen) {
  const levels = [...curve.past, ...curve.ahead].map(([, level]) => level);
  const top = levels.reduce((a, b) => Math.max(a, b), curve.capacity) || 1, bottom = levels.reduce((a, b) => Math.min(a, b), 0);
  const y = (level) => 4 + ((top - level) / (top - bottom)) * (height - 6);
  const parts = ["past", "ahead"].filter((part) => curve[part].length).flatMap((part) => {
    const [from, to] = [Math.max(scale.from, curve[part][0][0]), Math.min(scale.to, curve[part].at(-1)[0])];
    if (from > to) return [];
    const edge = (at) => [at, levelAt(curve[part], at)];
    const seen = [...(from === scale.from ? [edge(from)] : []), ...curve[part].filter(([at]) => from <= at && at <= to), edge(to)];
    const points = seen.map(([at, level]) => `${scale.x(at)},${y(level)}`).join(" ");
    const area = `${scale.x(from)},${y(0)} ${points} ${scale.x(to)},${y(0)}`;
    return [shape("polygon", { class: part, points: area }), shape("polyline", { class: part, points })];
  });
  if (curve.reserve) parts.push(shape("line", { class: "reserve", x2: scale.width, y1: y(curve.reserve), y2: y(curve.reserve) }));
  for (const [at, level] of curve.readings) parts.push(shape("circle", { class: "reading", cx: scale.x(at), cy: y(level), r: 3.5 }));
  if (chosen) parts.push(shape("line", { class: "chosen", x1: scale.x(chosen.start), x2: scale.x(chosen.start), y2: height }));
  return shape("svg", {}, ...parts);
}

function nameElement(line) {
  const name = element("span", "", line.name);
  if (line.curve) {
    const { past, ahead, capacity, isStock } = line.curve, level = (past.at(-1) ?? ahead[0])?.[1] ?? 0;
    return element("div", "name", name, element("small", "", `${amountText(level)} of ${amountText(capacity)} ${isStock ? "left" : "in use"}`));
  }
  if (line.kind !== "group") return element("div", "name", name);
  const count = line.route ? counted(line.rows.filter((row) => row.bars.length).length, "move") : `${line.key === "left out" ? "" : "×"}${line.rows.length}`;
  return element("div", "name", element("i", "", line.isOpen ? "▾" : "▸"), name, element("small", "", count));
}

// `chosen` is the item that the card is about, if it is in this line.
function lineElement(line, items, scale, { showsFirst, chosen }) {
  const parts = line.curve ? [curveElement(line.curve, scale, line.height, chosen)] : backdrop(line, scale, showsFirst);
  for (const item of line.curve ? [] : [...items.filter((each) => each.row), ...items.filter((each) => each.news)]) {
    const made = item.news ? scale.place(markElement(item.news), item.start) : barElement(item, scale);
    if (item === chosen && items.length > 1) made?.classList.add("chosen");
    parts.push(made);
  }
  if (line.kind === "row") parts.push(tagElement(line.rows[0], items, scale));
  const made = element("div", `line ${line.kind}`, nameElement(line), element("div", "track", ...parts));
  made.classList.toggle("member", Boolean(line.isMember));
  made.classList.toggle("out", line.kind === "row" && Boolean(line.rows[0].isOut));
  made.classList.toggle("running", line.rows.some((row) => row.status === "running"));
  made.classList.toggle("troubled", line.rows.some((row) => row.status !== "running" && ["failed", "stopped", "unfinished"].includes(row.bars.at(-1)?.kind)));
  made.setAttribute("role", "treeitem");
  if (line.kind === "group") made.setAttribute("aria-expanded", line.isOpen);
  made.style.height = `${line.height}px`;
  return made;
}

function legendEntries(doc, showsFirst) {
  const bars = doc.rows.flatMap((row) => row.bars.map((bar) => ({ ...bar, row })));
  const some = (test) => doc.rows.some(test), curves = (test) => doc.curves.some(test);
  const kinds = new Set([
    ...bars.map(barKind), ...doc.news.map(markKind), showsFirst && "first",
    bars.some((bar) => bar.kind === "planned" && leastEnd(bar) < bar.end) && "uncertain",
    some((row) => row.windows.length) && "window", some((row) => row.deadlines.length) && "deadline",
    some((row) => row.room && row.status === "planned") && "room",
    curves((curve) => curve.past.length) && "past", curves((curve) => curve.ahead.length) && "ahead",
    curves((curve) => curve.reserve) && "reserve", curves((curve) => curve.readings.length) && "reading",
  ]);
  const sample = (kind) => shape("svg", {}, kind === "reading"
    ? shape("circle", { class: kind, cx: 8, cy: 5, r: 3.5 })
    : shape("line", { class: kind, x2: 16, y1: 5, y2: 5 }));
  const entries = (table, make) => Object.keys(table).filter((kind) => kinds.has(kind)).map((kind) => element("span", "", ...make(kind)));
  return [
    ...entries(BARS, (kind) => [element("span", `bar ${kind}`), BARS[kind]]),
    ...entries(CURVES, (kind) => [sample(kind), CURVES[kind]]),
    ...entries(MARKS, (kind) => [markElement([{ kind }]), MARKS[kind][1]]),
  ];
}
