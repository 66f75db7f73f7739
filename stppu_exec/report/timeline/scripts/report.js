// A report's timeline, from the data in its page.

const stored = document.getElementById("timeline-data");
if (stored) {
  const { plan, run } = JSON.parse(stored.textContent);
  new Timeline(document.querySelector(".timeline")).show(plan, run);
}
