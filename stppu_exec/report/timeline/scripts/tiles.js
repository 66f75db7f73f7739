// Writes the tiles that answer an operator's first questions. Each is an id, a title, a figure and a note.

const scoreText = (score) => String(Number(score.toPrecision(3)));

function runningTile(doc, clock) {
  const rows = doc.rows.filter((row) => row.bars.some((bar) => ["running", "unfinished"].includes(bar.kind)));
  const ending = ({ bars, status }) => (status !== "running" ? status : bars.at(-1).kind === "planned" ? `ends by ${clock.moment(bars.at(-1).end, 0)}` : "is due to end");
  const note = rows.length === 1 ? ending(rows[0]) : rows.map((row) => `${row.name} ${ending(row)}`).join("; ");
  return ["running", rows.length > 1 ? `Running (${rows.length})` : "Running", rows.map((row) => row.name).join(", ") || "Nothing", note];
}

function nextTile(doc, clock) {
  const start = (row) => row.bars.at(-1).start;
  const [row, then] = doc.rows.filter((each) => each.bars.at(-1)?.kind === "planned" && each.status !== "running").sort((a, b) => start(a) - start(b));
  if (!row) return ["next", "Next", "Nothing", ""];
  const when = doc.isHeld ? "when the hold ends" : `planned for ${clock.moment(start(row), 0)}`;
  const condition = row.branch?.state === "open" ? `, ${branchText(row.branch)}` : "";
  return ["next", doc.state === "planned" ? "First" : "Next", row.name, `${when}${condition}${then ? `; then ${then.name}` : ""}`];
}

function workTile(doc) {
  const main = doc.state === "planned" ? "planned" : "done";
  const counts = grouped(doc.rows.filter((row) => !row.isPoint && !row.mover), (row) => row.status);
  const rest = [...counts].filter(([status]) => status !== main).map(([status, rows]) => `${rows.length} ${status}`);
  return ["work", "Activities", `${counts.get(main)?.length ?? 0} ${main}`, rest.join(", ")];
}

function changesTile(doc) {
  const count = (kind) => doc.news.filter((item) => item.kind === kind).length;
  const others = [["plan", "new plan"], ["amendment", "amendment"], ["hold", "hold"], ["restart", "restart"]].filter(([kind]) => count(kind));
  return ["changes", "On the way", count("fault") ? counted(count("fault"), "fault") : "No faults", others.map(([kind, noun]) => counted(count(kind), noun)).join(", ")];
}

function valueTile({ value, state, isOver }) {
  const open = value.onBranches === "0" ? "" : `${value.onBranches} of it is on open branches`;
  if (state === "planned") return ["value", "Value", `${value.planned} planned`, open || "the sum over the optional work"];
  const first = `the first plan had ${value.first}`;
  return isOver ? ["value", "Value", `${value.done} done`, first] : ["value", "Value done", `${value.done} of ${value.planned} planned`, [first, open].filter(Boolean).join("; ")];
}

function marginText({ margin }) {
  return margin < 0 ? `${roughLength(-margin)} late` : `${roughLength(margin)} to spare`;
}

// Those that are still to come by their times, or, once the run is over, all from the tightest.
function deadlinesThatMatter(doc) {
  if (!doc.isOver) return doc.deadlines.filter((deadline) => !deadline.happened);
  return doc.deadlines.filter((deadline) => deadline.margin !== null).sort((a, b) => a.margin - b.margin);
}

function deadlineTile(doc, clock) {
  const [first] = deadlinesThatMatter(doc), title = doc.isOver ? "Tightest deadline" : "Nearest deadline";
  if (!first) return ["deadline", title, doc.isOver && doc.deadlines.length ? "None reached" : "None", ""];
  const due = clock.moment(first.at, 0), left = first.at - doc.now;
  if (doc.isOver) return ["deadline", title, roughLength(Math.abs(first.margin)), `${first.margin < 0 ? "late" : "to spare"}: ${first.name}, at ${due}`, first.isMissed];
  const figure = doc.state === "planned" ? due : left < 0 ? `${roughLength(-left)} ago` : `in ${roughLength(left)}`;
  return ["deadline", title, figure, `${first.name}; ${marginText(first)}`, first.isMissed];
}

// `promise` is the executive's word on the score, which only a live page has.
function tileElements(doc, clock, promise) {
  const hasBegun = doc.state !== "planned", isGoing = hasBegun && !doc.isOver;
  const isLost = doc.isOver && doc.state !== "succeeded";
  const scoreNote = isLost ? "of 1; the run did not succeed" : (isGoing && promise) || "of 1, for the least met preference";
  const tiles = [
    isGoing ? runningTile(doc, clock) : workTile(doc),
    doc.isOver ? changesTile(doc) : nextTile(doc, clock),
    doc.value ? valueTile(doc) : isGoing && workTile(doc),
    !doc.isOver && ["chance", "Chance of success", doc.chance.figure, doc.chance.note, doc.chance.isBad],
    deadlineTile(doc, clock),
    hasBegun && doc.score !== null && ["score", isGoing ? "Score so far" : "Score", scoreText(doc.score), scoreNote],
  ];
  return tiles.filter(Boolean).map(([id, title, figure, note, isBad]) => {
    const made = element("div", isBad ? "bad" : "", element("h3", "", title), element("b", "", figure), element("p", "", note));
    return Object.assign(made, { id: `tile-${id}`, title: printable(`${figure}\n${note}`) });
  });
}
