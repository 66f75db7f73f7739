// Decides which lines the chart lists: rows, folded groups of them, the lane of news, and curves.

const MOST_PINNED = 3;
const PLAIN_LETTERS = { ß: "ss", ø: "o", ł: "l", đ: "d", ı: "i", æ: "ae", œ: "oe" };

function searchable(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/[ßøłđıæœ]/g, (c) => PLAIN_LETTERS[c]);
}

// Gives each row what the document lists apart from it.
function linkRows(doc) {
  const news = grouped(doc.news, (item) => item.row), deadlines = grouped(doc.deadlines, (item) => item.row);
  const windows = new Map(doc.windows.map(({ name, spans }) => [name, spans]));
  for (const row of doc.rows) {
    row.news = news.get(row.name) ?? [];
    row.deadlines = (deadlines.get(row.name) ?? []).filter((deadline) => !deadline.isWindow);
    row.windows = windows.get(row.during) ?? [];
  }
}

// The times that some rows take up, or null. Work that never ran has those of its plan or windows.
function extentOf(rows) {
  let times = rows.flatMap((row) => [...row.bars.flatMap((bar) => [bar.start, bar.end]), ...row.news.map((item) => item.at)]);
  if (!times.length) times = rows.flatMap((row) => (row.first.length ? row.first : row.windows.flat())).filter((time) => time !== null);
  return times.length ? [times.reduce((a, b) => Math.min(a, b)), times.reduce((a, b) => Math.max(a, b))] : null;
}

function groupOf(row) {
  if (row.mover) return `mover ${row.mover}`;
  if (!row.wasEverPlanned) return "left out";
  return row.repeat ? `repeat ${row.repeat}` : `row ${row.name}`;
}

function rowLine(row, isMember = false) {
  return { key: `row ${row.name}`, kind: "row", name: row.name, rows: [row], isMember };
}

// All lines, in three panes: those above and below stay in sight while those between scroll.
function listLines(doc, unfolded, query) {
  const words = searchable(query).split(/\s+/).filter(Boolean);
  const matches = (...texts) => words.every((word) => searchable(texts.join(" ")).includes(word));
  const groups = grouped(doc.rows, groupOf);
  const withMembers = (line) => {
    const isOpen = unfolded.has(line.key);
    return [{ ...line, kind: "group", isOpen }, ...(isOpen ? line.rows.map((row) => rowLine(row, true)) : [])];
  };
  const movers = doc.routes.map((route) => ({ key: `mover ${route.name}`, name: route.name, route, rows: groups.get(`mover ${route.name}`) ?? [] }));
  const curves = doc.curves.map((curve) => ({ key: `curve ${curve.isStock} ${curve.name}`, kind: "curve", name: curve.name, curve, rows: [] }));
  const below = curves.filter((line) => line.curve.isStock).slice(0, MOST_PINNED);
  const lanes = movers.flatMap(withMembers), pinned = lanes.filter((line) => line.route && movers.length <= MOST_PINNED);
  const above = [...(doc.state === "planned" ? [] : [{ key: "lane", kind: "lane", name: "The run", rows: [] }]), ...pinned];
  if (words.length) {
    const found = doc.rows.filter((row) => matches(row.name, row.description));
    return { above, between: found.map((row) => rowLine(row)), below };
  }
  const between = lanes.filter((line) => !pinned.includes(line));
  for (const [key, rows] of groups) {
    if (key.startsWith("repeat ")) between.push(...withMembers({ key, name: rows[0].repeat, rows }));
    else if (key !== "left out" && !movers.some((line) => line.key === key)) between.push(...rows.map((row) => rowLine(row)));
  }
  if (groups.has("left out")) between.push(...withMembers({ key: "left out", name: "Left out", rows: groups.get("left out") }));
  return { above, between: [...between, ...curves.filter((line) => !below.includes(line))], below };
}

// What the pointer or the arrow keys can pick in a line, by time. Marks that would overlap are one.
function itemsOf(line, doc, scale) {
  if (line.curve) {
    const corners = new Set([...line.curve.past, ...line.curve.ahead].map(([at]) => at));
    return [...corners].map((at) => ({ start: at, end: at }));
  }
  const rowNames = new Set(line.kind === "lane" ? doc.rows.map((row) => row.name) : []);
  const news = line.kind === "lane"
    ? doc.news.filter((item) => item.kind === "fault" || !rowNames.has(item.row))
    : line.rows.flatMap((row) => row.news);
  const marks = [];
  for (const item of news.sort((a, b) => a.at - b.at)) {
    const last = marks.at(-1);
    if (last && (item.at - last.start) * scale.perSecond < signsOf(last.news).width + 2) last.news.push(item);
    else marks.push({ start: item.at, end: item.at, news: [item] });
  }
  const bars = line.rows.flatMap((row) => row.bars.map((bar) => ({ ...bar, row })));
  return [...bars, ...marks].sort((a, b) => a.start - b.start);
}
