// Rows and marks as Plotly traces. Plotly reads markup in its text, so it is given no names.

const COLOURS = {
  grey: "#dde1e5", blue: "#0072b2", sky: "#56b4e9", orange: "#e69f00",
  red: "#d55e00", green: "#009e73", purple: "#a8508a", ink: "#1f2328",
};
// `lane` is where a bar lies in its row, as its top and its height.
const BARS = {
  window: { label: "window", colour: COLOURS.grey, lane: [-0.42, 0.84] },
  shortest: { label: "shortest", colour: COLOURS.blue, lane: [-0.34, 0.28] },
  choice: { label: "the executive's choice", colour: COLOURS.sky, lane: [-0.34, 0.28] },
  uncertain: { label: "uncertain", colour: COLOURS.orange, lane: [-0.34, 0.28] },
  ahead: { label: "due next", colour: "#9fdcc8", lane: [0.02, 0.34] },
  done: { label: "this run", colour: COLOURS.ink, lane: [0.02, 0.34] },
  running: { label: "running", colour: COLOURS.green, lane: [0.02, 0.34] },
  failed: { label: "failed", colour: COLOURS.red, lane: [0.02, 0.34] },
  unfinished: { label: "unfinished", colour: COLOURS.red, lane: [0.02, 0.34], hatched: true },
};
const PLAN_ALONE = [-0.24, 0.48];
// `level` keeps a fault apart from what was done about it in the same instant.
const MARKS = {
  deadline: { label: "deadline", sign: "◀", symbol: "arrow-left", colour: COLOURS.purple, level: 0 },
  fault: { label: "fault", sign: "✖", symbol: "x", colour: "#b3261e", level: 0 },
  retry: { label: "retry", sign: "▶", symbol: "triangle-right", colour: COLOURS.blue, level: 1 },
  "no retry": { label: "no retry", sign: "▷", symbol: "triangle-right-open", colour: COLOURS.blue, level: 1 },
  skip: { label: "skipped", sign: "▼", symbol: "triangle-down", colour: "#59636e", level: 2 },
  shed: { label: "shed", sign: "▽", symbol: "triangle-down-open", colour: "#59636e", level: 2 },
  rebound: { label: "left its bounds", sign: "◇", symbol: "diamond-open", colour: COLOURS.orange, level: 2 },
  repair: { label: "repair", sign: "✚", symbol: "cross", colour: COLOURS.green, level: 3 },
  hold: { label: "hold", sign: "■", symbol: "square", colour: "#b58100", level: 2 },
  release: { label: "resume", sign: "□", symbol: "square-open", colour: "#b58100", level: 2 },
  cancel: { label: "cancelled", sign: "⊗", symbol: "circle-x-open", colour: "#59636e", level: 1 },
  abandon: { label: "given up", sign: "○", symbol: "circle-open", colour: "#59636e", level: 1 },
  safing: { label: "safing", sign: "◆", symbol: "diamond", colour: "#b3261e", level: 3 },
  plan: { label: "new plan", sign: "★", symbol: "star", colour: COLOURS.green, level: 3 },
  amendment: { label: "amendment", sign: "✎", symbol: "hexagon", colour: COLOURS.blue, level: 2 },
  restart: { label: "restart", sign: "●", symbol: "circle", colour: COLOURS.purple, level: 3 },
};

// The plan's rows, each with what the run did in it, its bars, and the time that they cover.
function buildRows(plan, run) {
  const rows = plan.rows.map((row, number) => ({
    ...row, number, attempts: [], marks: [], scores: [], ahead: [], deadlines: [], dropped: false,
  }));
  for (const deadline of plan.deadlines) rows[deadline.row].deadlines.push(deadline);
  for (const key of ["attempts", "marks", "scores", "ahead"]) {
    for (const item of run?.[key] ?? []) rows[item.row]?.[key].push(item);
  }
  for (const number of run?.dropped ?? []) rows[number].dropped = true;
  for (const row of rows) {
    row.bars = [...plannedBars(row), ...realBars(row, run)];
    const ends = (bars) => bars.flatMap((bar) => [bar.from, bar.to]);
    const planned = ends(row.bars.filter((bar) => ["shortest", "choice", "uncertain"].includes(bar.kind)));
    const real = [
      ...row.attempts.flatMap(({ start, end }) => [start, end ?? run.now]),
      ...row.marks.map((mark) => mark.at),
      ...row.ahead.map((due) => (due.awaited ? due.closes : due.opens)),
    ];
    // A long run drifts far from its earliest times, so a row is where it really happened.
    const soonest = run?.state === "running" ? run.now : 0;
    row.extent = extentOf(real.length ? real : planned.map((time) => Math.max(time, soonest)));
    row.planned = extentOf(planned);
  }
  return rows;
}

// What is over, what runs, what is due, and then the rest. It keeps the present rows together.
function byProgress(a, b) {
  const stage = (row) => {
    if (row.attempts.some(({ end }) => end === null)) return 1;
    if (row.ahead.length) return 2;
    return row.attempts.length || row.dropped ? 0 : 3;
  };
  return stage(a) - stage(b) || a.extent[0] - b.extent[0];
}

function extentOf(times) {
  return times.length ? [times.reduce((a, b) => Math.min(a, b)), times.reduce((a, b) => Math.max(a, b))] : [0, 0];
}

function* plannedBars(row) {
  if (!row.window) return;
  const from = row.window[0], latest = row.window[1] ?? Infinity;
  yield { kind: "window", from, to: latest };
  const slack = row.uncertain ? "uncertain" : "choice";
  if (row.duration) {
    const shortest = from + Math.max(0, row.duration[0] ?? 0);
    const longest = row.duration[1] === null ? shortest : Math.min(from + row.duration[1], latest);
    yield { kind: "shortest", from, to: shortest };
    if (longest > shortest) yield { kind: slack, from: shortest, to: longest };
  } else {
    yield { kind: slack, from, to: row.uncertain && latest < Infinity ? latest : from };
  }
}

function* realBars(row, run) {
  for (const due of row.ahead) yield { kind: "ahead", from: due.opens, to: due.closes ?? Infinity };
  for (const { start, end, failed } of row.attempts) {
    const open = run.state === "running" ? "running" : "unfinished";
    const kind = end === null ? open : failed ? "failed" : "done";
    yield { kind, from: start, to: end ?? Math.max(start, run.now) };
  }
}

// The time that some rows cover. A far-off bound is left out, as it would squeeze the rest.
function spanOf(rows, also = []) {
  const [from, end] = extentOf([...rows.flatMap((row) => row.extent), ...also]);
  const bounds = rows.flatMap((row) => [row.window?.[1] ?? end, ...row.deadlines.map((d) => d.at)]);
  const [, to] = extentOf([end, ...bounds.filter((bound) => bound <= end + (end - from) * 0.75)]);
  const margin = (to - from) / 25 || 1;
  return [from - margin, to + margin];
}

// `placed` are pairs of a row and its place on the y axis.
function barTraces(placed, [from, to], pixels, hasRun) {
  // Browsers misdraw a bar that is millions of pixels long, and one that is under a pixel is lost.
  const left = 2 * from - to, right = 2 * to - from, least = (3 * (to - from)) / pixels;
  return Object.entries(BARS).flatMap(([kind, { colour, lane, hatched }]) => {
    const base = [], x = [], y = [];
    for (const [row, place] of placed) {
      for (const bar of row.bars.filter((b) => b.kind === kind && b.to >= left && b.from <= right)) {
        base.push(Math.max(bar.from, left));
        x.push(Math.max(Math.min(bar.to, right) - base.at(-1), least));
        y.push(place);
      }
    }
    const pattern = hatched ? { shape: "/", size: 6, solidity: 0.6, bgcolor: "#fff", fgcolor: colour } : {};
    const marker = { color: colour, pattern, line: { width: hatched ? 1 : 0, color: colour } };
    const trace = { type: "bar", orientation: "h", name: kind, base, x, y, marker };
    const [offset, width] = hasRun || kind === "window" ? lane : PLAN_ALONE;
    return x.length ? [{ ...trace, offset, width }] : [];
  });
}

// `spots` have a kind, a time `at`, and a place `y`.
function markTraces(spots, yaxis, size) {
  return Object.entries(MARKS).flatMap(([kind, { symbol, colour }]) => {
    const own = spots.filter((spot) => spot.kind === kind);
    const line = symbol.endsWith("open") ? { width: 2 } : { width: 1, color: "#fff" };
    const trace = { type: "scatter", mode: "markers", name: kind, yaxis, marker: { symbol, size, line, color: colour } };
    return own.length ? [{ ...trace, x: own.map((spot) => spot.at), y: own.map((spot) => spot.y) }] : [];
  });
}

function rowSpots(placed) {
  return placed.flatMap(([row, y]) => [
    ...row.deadlines.map(({ at }) => ({ kind: "deadline", at, y })),
    ...row.marks
      .filter(({ kind }) => kind !== "no retry")
      .map(({ kind, at }) => ({ kind, at, y: y + (kind === "fault" ? 0.18 : -0.24) })),
  ]);
}

// Each hold as a band, and a line where the run is or where it stopped.
function runShapes(run) {
  if (!run) return [];
  const across = { yref: "paper", y0: 0, y1: 1 };
  const holds = run.marks.filter((mark) => mark.kind === "hold").map(({ at }) => ({
    ...across, type: "rect", x0: at, fillcolor: "#f0e44244", line: { width: 0 },
    x1: run.marks.find((mark) => mark.kind === "release" && mark.at >= at)?.at ?? run.now,
  }));
  const line = { color: stateColour(run.state), width: 1.5 };
  return [...holds, { ...across, type: "line", x0: run.now, x1: run.now, line }];
}

function stateColour(state) {
  return { running: COLOURS.green, succeeded: COLOURS.ink }[state] ?? COLOURS.red;
}

// One path for each kind of bar, which stays quick with thousands of rows.
function overviewTraces(rows, run, pixels) {
  const width = Math.max(1.5, Math.min(4, pixels / rows.length));
  const lines = Object.entries(BARS).filter(([kind]) => kind !== "window" && kind !== "ahead");
  const traces = lines.map(([kind, { colour }]) => {
    const bars = rows.flatMap((row, y) => row.bars.filter((bar) => bar.kind === kind).map((bar) => [bar, y]));
    return {
      type: "scatter", mode: "lines", line: { color: colour, width },
      opacity: run && BARS[kind].lane[0] < 0 ? 0.35 : 1,
      x: bars.flatMap(([bar]) => [bar.from, bar.to, null]),
      y: bars.flatMap(([, y]) => [y, y, null]),
    };
  });
  const faults = rowSpots(rows.map((row, y) => [row, y])).filter((spot) => spot.kind === "fault");
  return [...traces, ...markTraces(faults, "y", 9)];
}
