// Draws a mover's route among its places: from above, or step by step if they lie on one line.

const MAP_WIDTH = 400, MAP_HEIGHT = 260, MAP_MARGIN = 36, LABEL_HEIGHT = 14, LONGEST_LABEL = 18, MOST_STOPS_NAMED = 40;

const rangeOf = (places, axis) => [Math.min, Math.max].map((pick) => places.reduce((best, place) => pick(best, place[axis]), places[0][axis]));
const shortened = (name) => printable(name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name);
const dotShape = (name, { x, y }, className) => shape("circle", { class: className, cx: x, cy: y, r: 3 }, shape("title", {}, printable(name)));
const ringShape = ({ x, y }) => shape("circle", { class: "here", cx: x, cy: y, r: 7 });

// A `bend` to one side keeps the way back from lying on the way there.
function legShapes(a, b, kind, bend) {
  const dx = b.x - a.x, dy = b.y - a.y, [x, y] = [(a.x + b.x + dy * bend) / 2, (a.y + b.y - dx * bend) / 2];
  const control = `${(a.x + b.x) / 2 + dy * bend} ${(a.y + b.y) / 2 - dx * bend}`;
  const turn = `translate(${x} ${y}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`;
  return [
    shape("path", { class: `leg ${kind}`, d: `M ${a.x} ${a.y} Q ${control} ${b.x} ${b.y}` }),
    ...(Math.hypot(dx, dy) > 24 ? [shape("polygon", { class: `leg ${kind}`, points: "5,0 -4,4 -4,-4", transform: turn })] : []),
  ];
}

// One scale for both axes, with x to the right. A name that finds no free spot is left to its dot.
function planView(places, legs, here, look) {
  const [left, right] = rangeOf(places, "x"), [bottom, top] = rangeOf(places, "y");
  const zoom = Math.min((MAP_WIDTH - 2 * MAP_MARGIN) / (right - left), (MAP_HEIGHT - 2 * MAP_MARGIN) / (top - bottom));
  const spots = new Map(places.map(({ name, x, y }) => [name, { x: MAP_WIDTH / 2 + (x - (left + right) / 2) * zoom, y: MAP_HEIGHT / 2 - (y - (bottom + top) / 2) * zoom }]));
  const ways = [...grouped(legs, (leg) => JSON.stringify([leg.origin, leg.destination, leg.kind])).values()].map(([leg]) => leg);
  const taken = [];
  const labels = [...spots].flatMap(([name, spot]) => {
    const text = shortened(name), half = 3.5 * text.length + 2, x = clamp(spot.x, half, MAP_WIDTH - half);
    const isFree = (y) => taken.every((other) => Math.abs(other.y - y) >= LABEL_HEIGHT || Math.abs(other.x - x) >= other.half + half);
    const y = (spot.y < MAP_HEIGHT / 2 ? [spot.y - 11, spot.y + 20] : [spot.y + 20, spot.y - 11]).find(isFree);
    if (y === undefined) return [];
    taken.push({ x, y, half });
    return shape("text", { class: look(name), x, y, "text-anchor": "middle" }, text);
  });
  return [
    // What lies ahead goes under what has happened.
    ...ways.reverse().flatMap((leg) => legShapes(spots.get(leg.origin), spots.get(leg.destination), leg.kind, 0.1)),
    ...[...spots].map(([name, spot]) => dotShape(name, spot, look(name))),
    ...(spots.has(here) ? [ringShape(spots.get(here))] : []),
    ...labels,
  ];
}

// The places stand one above the other, and each move goes one step to the right.
function stepView(places, legs, here, look, axis) {
  const [least, most] = rangeOf(places, axis), left = 120, step = (MAP_WIDTH - left - 16) / Math.max(1, legs.length);
  const heights = new Map(places.map((place) => [place.name, 16 + ((most - place[axis]) / (most - least || 1)) * (MAP_HEIGHT - 32)]));
  const spot = (name, steps) => ({ x: left + steps * step, y: heights.get(name) });
  const named = places.slice(0, Math.floor(MAP_HEIGHT / LABEL_HEIGHT) - 1).sort((a, b) => b[axis] - a[axis]);
  let above = 0;
  const labels = named.flatMap(({ name }, place) => {
    const lowest = MAP_HEIGHT - 10 - LABEL_HEIGHT * (named.length - 1 - place), y = heights.get(name);
    above = Math.min(lowest, Math.max(y, above + LABEL_HEIGHT));
    return [
      shape("polyline", { class: "guide", points: `${left - 20},${above} ${left - 8},${y} ${MAP_WIDTH - 8},${y}` }),
      shape("text", { class: look(name), x: left - 23, y: above + 4, "text-anchor": "end" }, shortened(name)),
    ];
  });
  return [
    ...labels,
    ...legs.flatMap((leg, steps) => legShapes(spot(leg.origin, steps), spot(leg.destination, steps + 1), leg.kind, 0)),
    ...legs.map((leg, steps) => dotShape(leg.destination, spot(leg.destination, steps + 1), "")),
    ...(heights.has(here) ? [ringShape(spot(here, legs.filter((leg) => leg.kind !== "planned").length))] : []),
  ];
}

function mapShape(route, here) {
  const visited = new Set([route.initial, ...route.legs.map((leg) => leg.destination)]), known = new Set(route.places.map((place) => place.name));
  const places = [...route.places].sort((a, b) => visited.has(b.name) - visited.has(a.name));
  const legs = route.legs.filter((leg) => known.has(leg.origin) && known.has(leg.destination));
  const axes = ["x", "y"].filter((axis) => places.some((place) => place[axis] !== places[0][axis]));
  const shapes = (axes.length > 1 ? planView : stepView)(places, legs, here, (name) => (visited.has(name) ? "" : "unvisited"), axes[0] ?? "x");
  return shape("svg", { viewBox: `0 0 ${MAP_WIDTH} ${MAP_HEIGHT}`, role: "img", "aria-label": `Map of ${route.name}'s route` }, ...shapes);
}

function routeFigure(route) {
  const past = route.legs.filter((leg) => leg.kind !== "planned"), last = past.at(-1);
  const here = !last ? route.initial : last.kind === "done" ? last.destination : null;
  const where = here ? `is at ${here}` : `${last.kind === "running" ? "is on its way" : "did not finish its way"} from ${last.origin} to ${last.destination}`;
  const stops = (kind) => route.legs.filter((leg) => leg.kind === kind).map((leg) => leg.destination);
  const been = [route.initial, ...stops("done")], ahead = stops("planned");
  const facts = [
    been.length > 1 && ["so far", (been.length > MOST_STOPS_NAMED ? "… → " : "") + been.slice(-MOST_STOPS_NAMED).join(" → ")],
    ahead.length && ["ahead", ahead.slice(0, MOST_STOPS_NAMED).join(" → ") + (ahead.length > MOST_STOPS_NAMED ? " → …" : "")],
  ];
  const caption = element("figcaption", "", element("strong", "", `${route.name} ${where}.`), ...facts.filter(Boolean).map(factLine));
  return element("figure", "", route.places.length > 1 && mapShape(route, here), caption);
}
