// Writes the card that tells all about a row, a mark or a curve.

const MOST_LINES_OF_A_KIND = 8;

function factLines(facts) {
  const shown = facts.slice(0, MOST_LINES_OF_A_KIND);
  if (facts.length > shown.length) shown.push(["", `and ${facts.length - shown.length} more`]);
  return shown.map(factLine);
}

function durationText({ duration: [least, most], uncertain }) {
  const from = lengthText(least ?? 0);
  if (least === most) return from;
  const range = most === null ? `${from} or more` : `${from} to ${lengthText(most)}`;
  return `${range}, as ${uncertain ? "the world" : "the executive"} decides`;
}

function barFact(row, { kind, start, end }, clock) {
  if (row.isPoint) return [kind === "done" ? "happened" : kind, clock.moment(start)];
  if (kind === "planned" && row.status === "running") return ["ends by", clock.moment(end)];
  if (kind === "planned") return [kind, clock.between(start, end)];
  return [kind === "done" ? "ran" : kind, `${clock.between(start, end)} (${lengthText(end - start)})`];
}

function rowCard(row, doc, clock) {
  const hasBegun = doc.state !== "planned";
  const plan = [
    (hasBegun || row.isOut) && ["status", row.status + (row.takenOutAt == null ? "" : ` by the new plan of ${clock.moment(row.takenOutAt)}`)],
    row.branch && ["branch", branchText(row.branch)],
    row.duration && ["duration", durationText(row)],
    hasBegun && ["first plan", row.first.length ? clock.between(...row.first) : "not in it"],
    row.room && row.status === "planned" && ["must lie in", clock.between(...row.room)],
  ];
  return [
    element("strong", "", row.name),
    row.description && element("div", "", row.description),
    ...factLines(row.bars.map((bar) => barFact(row, bar, clock))),
    ...[...plan.filter(Boolean), ...row.facts].map(factLine),
    ...factLines(row.windows.map((span) => ["window", clock.between(...span)])),
    ...factLines(row.deadlines.map(({ name, at }) => ["deadline", `${clock.moment(at)} (${name})`])),
    ...factLines(row.news.map((item) => [MARKS[markKind(item)][1], `${clock.moment(item.at)}: ${item.text}`])),
  ];
}

function newsCard(news, clock) {
  const more = news.length - MOST_LINES_OF_A_KIND;
  return [
    ...news.slice(0, MOST_LINES_OF_A_KIND).flatMap((item) => [element("strong", "", `${clock.moment(item.at)}: ${item.text}`), ...item.facts.map(factLine)]),
    more > 0 && element("div", "note", `and ${more} more; zoom in to tell them apart`),
  ];
}

function curveCard(curve, time, clock) {
  const real = levelAt(curve.past, time), level = real ?? levelAt(curve.ahead, time);
  const what = curve.isStock ? "left" : "in use";
  const lowest = curve.ahead.reduce((low, corner) => (corner[1] < low[1] ? corner : low), curve.ahead[0]);
  const facts = [
    level !== null && [real === null ? "worst case" : "level", `${amountText(level)} ${what} at ${clock.moment(time, 0)}`],
    ...curve.readings.filter(([at]) => at <= time).slice(-1).map(([at, read]) => ["last reading", `${amountText(read)} at ${clock.moment(at, 0)}`]),
    curve.isStock && lowest && ["lowest ahead", `${amountText(lowest[1])} at ${clock.moment(lowest[0], 0)}`],
    curve.reserve && ["reserve", amountText(curve.reserve)],
    ["capacity", amountText(curve.capacity)],
  ];
  return [element("strong", "", curve.name), ...facts.filter(Boolean).map(factLine)];
}

function groupCard(line, time, clock) {
  const statuses = [...grouped(line.rows, (row) => row.status)].map(([status, rows]) => [status, String(rows.length)]);
  const stay = line.route?.stays.findLast(({ start, end }) => start <= time && time <= (end ?? Infinity));
  return [
    element("strong", "", line.name),
    stay && factLine(["at", `${stay.place}, from ${clock.moment(stay.start)}`]),
    ...factLines(statuses),
    element("div", "note", `Click or tap the name, or press Enter, to ${line.isOpen ? "fold" : "unfold"} it.`),
  ];
}

// `item` is what was picked in the line, if anything, and `time` is where.
function cardOf(line, item, time, doc, clock) {
  if (line.curve) return curveCard(line.curve, time ?? doc.now, clock);
  if (line.kind === "row") return rowCard(line.rows[0], doc, clock);
  if (item) return item.news ? newsCard(item.news, clock) : rowCard(item.row, doc, clock);
  if (line.kind === "group") return groupCard(line, time ?? doc.now, clock);
  return [element("strong", "", line.name), element("div", "note", "Faults, new plans and all else that concerns the whole run are marked here.")];
}
