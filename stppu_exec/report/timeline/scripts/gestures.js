// Turns the mouse, fingers and keys into what the chart does. The browser scrolls it up and down.

const TAP_PIXELS = 6;

function listenToPointers(chart) {
  const { root } = chart, held = new Map();
  let hasMoved = false, origin = null;
  const spread = () => {
    const [a, b = a] = [...held.values()];
    return { middle: (a.x + b.x) / 2, distance: Math.max(20, Math.hypot(a.x - b.x, a.y - b.y)) };
  };
  const spot = (event) => ({ x: event.clientX, y: event.clientY });

  root.addEventListener("pointerdown", (event) => {
    const isOnScrollbar = event.target === chart.scroller && event.offsetX >= chart.scroller.clientWidth;
    if (event.button || isOnScrollbar) return;
    held.set(event.pointerId, (origin = spot(event)));
    hasMoved = held.size > 1;
    root.setPointerCapture(event.pointerId);
  });
  root.addEventListener("pointermove", (event) => {
    if (!held.has(event.pointerId)) return event.pointerType === "mouse" && chart.hover(spot(event));
    hasMoved ||= Math.abs(event.clientX - origin.x) > TAP_PIXELS;
    if (!hasMoved) return;
    const before = spread();
    held.set(event.pointerId, spot(event));
    const after = spread();
    chart.close();
    if (held.size > 1) chart.zoom(before.distance / after.distance, chart.timeAt(before.middle));
    chart.pan(before.middle - after.middle);
  });
  root.addEventListener("pointerup", (event) => {
    if (!held.delete(event.pointerId)) return;
    if (hasMoved) chart.bringWorkIntoSight();
    else chart.tap(spot(event), event.pointerType === "mouse" ? 4 : 16);
  });
  root.addEventListener("pointercancel", (event) => held.delete(event.pointerId));
  root.addEventListener("pointerleave", () => chart.hover(null));
  root.addEventListener("dblclick", (event) => chart.zoomToLineAt(spot(event)));
  // Or the browser would take a pinch that drifts up or down for a scroll.
  root.addEventListener("touchmove", (event) => event.touches.length > 1 && event.cancelable && event.preventDefault(), { passive: false });
  root.addEventListener("wheel", (event) => {
    const zooms = event.ctrlKey || event.metaKey;
    if (!zooms && Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
    event.preventDefault();
    if (zooms) chart.zoom(2 ** clamp(event.deltaY / 120, -1, 1), chart.timeAt(event.clientX));
    else chart.pan(event.deltaX);
    chart.bringWorkIntoSight();
  }, { passive: false });
  document.addEventListener("pointerdown", (event) => event.target.closest(".stage") || chart.close());
}

function listenToKeys(chart) {
  const sideways = (direction) => (event) => (event.shiftKey ? chart.pan((direction * chart.scale.width) / 4) : chart.stepItem(direction));
  const actions = {
    ArrowDown: () => chart.stepLine(1), ArrowUp: () => chart.stepLine(-1),
    PageDown: () => chart.stepLine(10), PageUp: () => chart.stepLine(-10),
    Home: () => chart.stepLine(-Infinity), End: () => chart.stepLine(Infinity),
    ArrowRight: sideways(1), ArrowLeft: sideways(-1),
    Enter: () => chart.enter(), " ": () => chart.enter(),
    "+": () => chart.zoom(0.5), "=": () => chart.zoom(0.5), "-": () => chart.zoom(2),
  };
  chart.root.addEventListener("keydown", (event) => {
    if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key](event);
  });
  chart.scroller.addEventListener("focus", () => chart.root.focus({ preventScroll: true }));
  document.addEventListener("focusin", (event) => event.target.closest(".stage") || chart.close());
  document.addEventListener("keydown", (event) => event.key === "Escape" && chart.close());
}
