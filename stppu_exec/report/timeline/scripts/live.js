// The live page. It asks for the whole state each time, so it recovers from any outage.

const POLL_MS = 500, PATIENCE_MS = 20000, MOST_NEWS = 200;
const byId = (id) => document.getElementById(id);
const timeline = new Timeline(document.querySelector(".timeline"));
let plan = null, last = null, lastText = "";

function setText(id, text) {
  // Text that is left alone stays selected.
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function setContact(text) {
  setText("contact", text);
  byId("contact").hidden = !text;
}

function fillTable(id, rows) {
  byId(id).hidden = !rows.length;
  const lines = rows.map(({ cells, late }) => element("tr", late ? "late" : "", ...cells.map((cell) => element("td", "", cell))));
  byId(id).querySelector("tbody").replaceChildren(...lines);
}

function showHeadline(state, clock) {
  const { run } = state, running = state.state === "running";
  const word = running && state.held ? "held" : state.state;
  document.title = `${state.mission || "stppu"}: ${word}`;
  setText("mission", state.mission || "stppu");
  setText("state", `${word[0].toUpperCase()}${word.slice(1)}${run ? ` at ${clock.moment(run.now, 0)}` : ""}.`);
  setText("reason", state.reason);
  const level = (key) => Number(state[key].toPrecision(3));
  const promise = `Promised ${level("promise")}, guaranteed ${level("guarantee")}${state.caveat}.`;
  const scores = { running: `Preference so far ${level("preference")}. ${promise}`, succeeded: `Preference ${level("preference")}.` };
  setText("promise", scores[state.state] ?? (state.state === "waiting" && state.mission ? promise : ""));
  setText("running", state.running.length ? `Under way: ${state.running.join(", ")}.` : "");
  const troubled = run?.marks.some((mark) => mark.kind === "fault");
  const tone = { succeeded: "", waiting: "calm", running: troubled || state.held ? "stale" : "calm" };
  byId("outcome").className = `banner ${tone[state.state] ?? "bad"}`;
}

function showNews(state, clock) {
  const news = (state.run?.marks ?? []).slice(-MOST_NEWS).map((mark) => [mark.kind, clock.moment(mark.at), mark.text]);
  news.push(...state.warnings.map((text) => ["", "warning", text]));
  const list = byId("news"), key = JSON.stringify(news);
  if (list.dataset.key === key) return;
  list.dataset.key = key;
  list.replaceChildren(...news.map(([kind, when, text]) => element("li", kind, element("span", "note", when), " ", text)));
  list.scrollTop = list.scrollHeight;
}

function showTables({ run, margins }, clock) {
  const rounded = (seconds) => lengthText(Math.abs(seconds) < 10 ? Number(seconds.toFixed(1)) : Math.round(seconds));
  fillTable("ahead", (run?.ahead ?? []).map(({ point, awaited, opens, closes }) => ({
    cells: [point, awaited ? "awaited" : "to send", clock.moment(opens, 1), clock.moment(closes, 1)],
    late: closes !== null && closes < run.now,
  })));
  fillTable("margins", margins.map(({ name, at, happened, margin }) => {
    const left = happened ? "done" : margin === null ? "not reached" : rounded(at - run.now);
    return { cells: [name, clock.moment(at, 1), left, margin === null ? "" : rounded(margin)], late: margin < 0 };
  }));
}

function showState(state) {
  plan = state.plan ?? plan;
  const clock = new Clock(plan.epoch);
  if (state.id !== last?.id) timeline.reset();
  last = state;
  showHeadline(state, clock);
  showNews(state, clock);
  showTables(state, clock);
  byId("timeline").hidden = !plan.rows.length;
  if (plan.rows.length) timeline.show(plan, state.run);
}

function absence(state) {
  if (state.present) return "";
  if (!state.mission) return "Looking for an executive.";
  return "The executive has gone, or has yet to resume this run. This is the last that was heard.";
}

async function poll() {
  const answer = await fetch(`state?plan=${plan?.key ?? ""}`, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => (response.ok ? response.text() : null))
    .catch(() => null);
  setTimeout(poll, POLL_MS);
  if (answer === null) {
    const over = last && !["running", "waiting"].includes(last.state);
    setContact(over ? "" : "No contact with stppu. This is the last that was heard; the page keeps trying.");
    return;
  }
  if (answer !== lastText) showState(JSON.parse(answer));
  lastText = answer;
  setContact(absence(last));
}

poll();
