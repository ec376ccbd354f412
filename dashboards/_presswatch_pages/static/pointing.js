// A place for a chart that answers to the mouse, to touch and to the keyboard.
import { el, show } from "./dom.js";

const LEAST_DRAG_PX = 12;

// `onPoint(x, y)` and `onDrag(fromX, toX)` get the chart's own units. `keys` maps a key to its action.
// The frame outlasts the charts that are drawn in it, so neither a drag nor the focus is lost.
export function chartFrame(label, { onPoint, onClick, onDrag, keys }) {
  const [place, band] = [el("div"), el("div.dragged", { hidden: true })];
  let [figure, startPx] = [];
  const px = (event) => event.clientX - node.getBoundingClientRect().left;
  const onChart = (event) => figure?.xAt && event.clientY <= place.querySelector(".chart").getBoundingClientRect().bottom;
  const dragging = (event) => onDrag && startPx != null && Math.abs(px(event) - startPx) >= LEAST_DRAG_PX;
  const point = (event) => onPoint(figure.xAt(px(event)), figure.yAt(event.clientY - node.getBoundingClientRect().top));
  function release() {
    startPx = null;
    band.hidden = true;
  }
  const node = el("div.pointing", {
    tabindex: 0, role: "application", "aria-label": label,
    onpointerdown(event) {
      if (event.button !== 0 || !onChart(event)) return;
      startPx = px(event);
      node.setPointerCapture(event.pointerId);
      point(event);
    },
    onpointermove(event) {
      band.hidden = !dragging(event);
      if (!band.hidden) Object.assign(band.style, { left: `${Math.min(startPx, px(event))}px`, width: `${Math.abs(px(event) - startPx)}px` });
      else if (onChart(event)) point(event);
    },
    onpointerup(event) {
      if (startPx != null && figure?.xAt) {
        if (dragging(event)) onDrag(...[startPx, px(event)].sort((a, b) => a - b).map(figure.xAt));
        // A finger cannot hover, so its tap only points.
        else if (event.pointerType === "mouse") onClick?.();
      }
      release();
    },
    onpointercancel: release,
    onkeydown(event) {
      if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    },
  }, place, band);
  return { node, width: () => node.clientWidth || 600, draw: (drawn) => show(place, figure = drawn) };
}

export const nearest = (items, distance) => items.reduce((best, item) => (distance(item) < distance(best) ? item : best), items[0]);
