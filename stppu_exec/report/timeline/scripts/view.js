// Shows one document: how the run stands, the tiles, the chart, the news, the maps and the deadlines.

const MOST_NEWS = 60, MOST_DEADLINES = 8;

function headline(doc, clock) {
  const after = `after ${lengthText(doc.endedAt < 1 ? doc.endedAt : Number(doc.endedAt.toFixed(1)))}`;
  const texts = {
    running: `${doc.isHeld ? "Held" : "Running"} at ${clock.moment(doc.now, 0)}`,
    unfinished: `This run is unfinished: its journal stops ${after}`,
    aborted: `This run was aborted ${after}`,
  };
  return `${texts[doc.state] ?? `This run ${doc.state} ${after}`}.`;
}

function setBanner(tone, text, lines, isGoing) {
  byId("outcome").className = `banner ${tone}${isGoing ? " going" : ""}`;
  setText(byId("state"), text);
  setChildren(byId("lines"), lines.map((line) => element("div", "", line)));
}

class View {
  constructor(isLive) {
    this.chart = new Chart(byId("timeline"), isLive);
    this.showsAllNews = false;
    byId("older").addEventListener("click", () => { this.showsAllNews = !this.showsAllNews; this.showNews(); });
    addEventListener("beforeprint", () => { this.showNews(true); this.chart.draw(true); });
    addEventListener("afterprint", () => { this.showNews(); this.chart.draw(); });
  }

  show(doc) {
    linkRows(doc);
    const clock = new Clock(doc.epoch, extentOf(doc.rows)?.[1] ?? 0);
    Object.assign(this, { doc, clock });
    setText(byId("epoch"), clock.dated ? `The mission starts on ${clock.read(0, 0).day} at ${clock.read(0, 0).text} UTC.` : "");
    setText(byId("method"), doc.method);
    byId("tiles").hidden = byId("timeline").hidden = !doc.rows.length;
    this.showStanding();
    this.chart.show(doc, clock);
    this.showNews();
    this.showDeadlines();
    byId("maps").hidden = !doc.routes.length;
    setChildren(byId("maps").lastElementChild, doc.routes.map(routeFigure));
  }

  // `doing` and `promise` are from an executive's status.
  showStanding({ doing = "", promise = "" } = {}) {
    const { doc, clock } = this, latest = doc.news.at(-1);
    setChildren(byId("tiles"), tileElements(doc, clock, promise));
    if (doc.state === "planned") return;
    const troubled = doc.isHeld || doc.chance.isBad || doc.state === "unfinished";
    const tone = doc.state === "succeeded" ? "good" : doc.isOver ? "bad" : troubled ? "warn" : "";
    const going = doing ? `${capitalized(doing)}.` : latest ? `Latest, at ${clock.moment(latest.at, 0)}: ${latest.text}.` : "All goes as planned.";
    setBanner(tone, headline(doc, clock), doc.isOver ? doc.ending : [going], doc.state === "running");
  }

  showNews(all = this.showsAllNews) {
    const { news } = this.doc, older = news.length - MOST_NEWS;
    byId("log").hidden = !news.length;
    byId("older").hidden = older <= 0;
    setText(byId("older"), `${all ? "Hide" : "Show"} the ${counted(older, "older line")}`);
    setChildren(byId("news"), (all ? news : news.slice(-MOST_NEWS)).map((item) => {
      const when = element("time", "note", this.clock.moment(item.at)), text = element("span", "text", item.text);
      return element("li", markKind(item), markElement([item]), when, text, ...item.facts.map(factLine));
    }));
  }

  showDeadlines() {
    const { doc, clock } = this, all = deadlinesThatMatter(doc);
    const shown = all.filter((deadline, place) => place < MOST_DEADLINES || deadline.isMissed);
    fillTable("margins", shown.map((each) => ({ cells: [each.name, clock.moment(each.at, 1), roughLength(each.margin)], late: each.isMissed })));
    const more = all.length > shown.length ? `These are the ${doc.isOver ? "tightest" : "nearest"} of ${all.length}. ` : "";
    const meaning = doc.isOver ? "" : "Planned times, and the time to spare, are those if every uncertain duration takes its longest and all else goes as early as it can.";
    setText(byId("margins").querySelector("p"), more + meaning);
  }
}
