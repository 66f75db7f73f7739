// The live page. Each answer is whole and replaces the last, so it recovers from any outage.

const POLL_MS = 500, PATIENCE_MS = 10000;
const view = new View(true);
let last = null;

function setContact(text) {
  setText(byId("contact"), text);
  byId("contact").hidden = !text;
}

function showAnswer(answer) {
  if (answer.run !== last?.run) view.chart.reset();
  if (answer.timeline) view.show(answer.timeline);
  last = answer;
  const { doc, clock } = view, word = doc.state === "planned" ? answer.state : doc.isHeld ? "held" : doc.state;
  document.title = printable(`${answer.mission || "stppu"}: ${word}`);
  setText(byId("mission"), answer.mission || "stppu");
  const promise = `promised ${scoreText(answer.promise)}, guaranteed ${scoreText(answer.guarantee)}${answer.caveat}`;
  view.showStanding({ doing: answer.reason, promise });
  if (doc.state === "planned") setBanner(word === "waiting" ? "" : "bad", `${capitalized(word)}.`, [capitalized(answer.reason)], false);
  fillTable("ahead", answer.windows.map(({ point, awaited, opens, closes }) => ({
    cells: [`${awaited ? "wait for" : "send"} ${point}`, clock.moment(opens, 1), clock.moment(closes, 1)],
    late: closes !== null && closes < doc.now,
  })));
  byId("warnings").hidden = !answer.warnings.length;
  setChildren(byId("warnings").lastElementChild, answer.warnings.map((text) => element("li", "", text)));
}

const isOver = (answer) => Boolean(answer) && !["running", "waiting"].includes(answer.state);

function absence(answer) {
  const stale = "This is the last that was heard.";
  if (isOver(answer)) return "";
  if (!answer.present) return answer.mission ? `The executive has gone, or has yet to resume this run. ${stale}` : "Looking for an executive.";
  return answer.silence ? `No word from the executive for ${answer.silence} s. ${stale}` : "";
}

async function poll() {
  const answer = await fetch(`state?have=${last?.key ?? ""}`, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  setTimeout(poll, POLL_MS);
  if (answer) showAnswer(answer);
  else if (last?.keptIn) setText(byId("method"), `${view.doc.method} stppu has ended, and has saved this page as ${last.keptIn}.`);
  setContact(answer ? absence(answer) : isOver(last) ? "" : "No contact with stppu. This is the last that was heard; the page keeps trying.");
}

poll();
