// A page that is a file: it shows the document that it holds.

const view = new View(false);
view.show(JSON.parse(byId("timeline-data").textContent));
