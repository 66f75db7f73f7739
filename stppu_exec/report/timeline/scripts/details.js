// The legend, and the card that shows on hover. Users' text only ever becomes text nodes.

const MOST_LINES_OF_A_KIND = 8;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function legendEntries(rows, run) {
  const kinds = new Set([
    ...rows.flatMap((row) => row.bars.map((bar) => bar.kind)),
    ...(run?.marks ?? []).map((mark) => mark.kind),
    rows.some((row) => row.deadlines.length) && "deadline",
  ]);
  return Object.entries({ ...BARS, ...MARKS })
    .filter(([kind]) => kinds.has(kind))
    .map(([, { label, colour, sign, hatched }]) => {
      const swatch = element("b", "", sign ?? (hatched ? "▨" : "▬"));
      swatch.style.color = colour;
      return element("span", "", swatch, label);
    });
}

function factLines(facts) {
  const shown = facts.slice(0, MOST_LINES_OF_A_KIND);
  if (facts.length > shown.length) shown.push(["", `and ${facts.length - shown.length} more`]);
  return shown.map(([key, text]) => element("div", "fact", element("span", "note", key), " ", text));
}

function markDetails(marks, clock) {
  return factLines(marks.map(({ kind, at, text }) => [MARKS[kind]?.label ?? kind, `${clock.moment(at)}: ${text}`]));
}

function rowDetails(row, run, clock) {
  const between = (from, to) => `${clock.moment(from)} to ${clock.moment(to)}`;
  const bounds = [];
  if (row.duration) bounds.push(["duration", durationText(row)]);
  if (row.window) bounds.push(["window", between(...row.window)]);
  const real = row.attempts.map(({ start, end, failed }) => {
    if (row.isPoint) return ["happened", clock.moment(start)];
    const open = run.state === "running" ? "running" : "unfinished";
    const took = lengthText((end ?? run.now) - start);
    return [end === null ? open : failed ? "failed" : "ran", `${between(start, end ?? run.now)} (${took})`];
  });
  if (run && !real.length) real.push(["this run", row.dropped ? "dropped" : "not started"]);
  return [
    element("strong", "", row.name),
    element("div", "", row.description),
    ...factLines([...bounds, ...row.facts]),
    ...factLines(row.deadlines.map(({ name, at }) => ["deadline", `${clock.moment(at)} (${name})`])),
    ...factLines(real),
    ...factLines(row.ahead.map((due) => ["due", `${due.point}, ${between(due.opens, due.closes)}`])),
    ...factLines(row.scores.map(({ name, got }) => ["score", `${Number(got.toPrecision(3))} for ${name}`])),
    ...markDetails(row.marks, clock),
  ];
}

function durationText({ duration: [least, most], uncertain }) {
  const from = lengthText(least ?? 0);
  if (least === most) return from;
  const range = most === null ? `${from} or more` : `${from} to ${lengthText(most)}`;
  return `${range}, ${uncertain ? "uncertain" : "the executive's choice"}`;
}

function showCard(card, lines, x, y) {
  card.hidden = !lines.length;
  card.replaceChildren(...lines);
  const { width, height } = card.getBoundingClientRect();
  card.style.left = `${Math.max(4, x + width + 34 < innerWidth ? x + 14 : x - width - 14)}px`;
  card.style.top = `${Math.max(4, y + height + 18 < innerHeight ? y + 14 : y - height - 14)}px`;
}
