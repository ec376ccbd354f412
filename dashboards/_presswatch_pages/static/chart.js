// Line charts in SVG, drawn at their real size so that text stays legible on any screen.
import { el, svg } from "./dom.js";
import { number } from "./locale.js";
import { SHAPES as MARKS } from "./marks.js";

const SHAPES = { ...MARKS, test: "M3 0h2v1h10l-3 4 3 4H5v7H3z", maintenance: "M6 1h4v5h5v4h-5v5H6v-5H1V6h5z" };

function ticks(low, high, most, steps, offset = 0) {
  const rough = (high - low) / most;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = steps?.find((size) => size >= rough) ?? decade * [1, 2, 5, 10].find((n) => n * decade >= rough);
  const found = [];
  for (let n = Math.ceil((low + offset) / step); n * step <= high + offset; n += 1) found.push(n * step - offset + 0);
  return { found, step };
}

const round = (value) => Math.round(value * 10) / 10;

// `draw` gets a pen that takes the data's own units, and returns what it drew. The figure's `xAt` and `yAt` turn pixels into those units.
export function chart({ width, height = 260, label, x, y, xText = (value) => number(value), xSteps, xOffset, xTitle, yTitle, legend }, draw) {
  const [left, right, top, bottom] = [48, width - 14, xTitle ? 38 : 26, height - (xTitle ? 42 : 26)];
  const across = (value) => round(left + (value - x[0]) / (x[1] - x[0]) * (right - left));
  const up = (value) => round(bottom - (value - y[0]) / (y[1] - y[0]) * (bottom - top));
  const path = (points) => points.map(([a, b]) => `${across(a)},${up(b)}`).join(" ");
  const text = (kind, a, b, words) => svg(`text.${kind}`, { x: a, y: b }, words);
  const pen = {
    line: (kind, points) => svg(`polyline.${kind}`, { points: path(points) }),
    area: (kind, points) => svg(`polygon.${kind}`, { points: path(points) }),
    dot: (a, b) => svg("circle.dot", { cx: across(a), cy: up(b), r: 2.5 }),
    sign: (shape, a, b, tone = shape) => svg(`path.sign.${tone}`, { d: SHAPES[shape], transform: `translate(${across(a) - 6} ${up(b) - 6}) scale(.75)` }),
    ring: (a, b) => svg("circle.ring", { cx: across(a), cy: up(b), r: 9 }),
    level: (kind, b, words) => [pen.line(kind, [[x[0], b], [x[1], b]]), text("halo", left + 6, up(b) - 5, words)],
    moment: (kind, a, words) => [pen.line(kind, [[a, y[0]], [a, y[1]]]), words && text("halo.end", across(a) + 10, top - 5, words)],
  };
  const xTicks = ticks(...x, Math.max(3, width / 130), xSteps, xOffset);
  const figure = el("figure",
    svg("svg.chart", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
      ticks(...y, 6).found.map((b) => [pen.line("grid", [[x[0], b], [x[1], b]]), text("end", left - 6, up(b) + 4, number(b, y[1] - y[0] < 6 ? 1 : 0))]),
      xTicks.found.map((a) => across(a) < width - 40 && text("middle", across(a), bottom + 18, xText(a, xTicks.step))),
      text("title", 2, 13, yTitle), xTitle && text("title.middle", (left + right) / 2, height - 4, xTitle),
      draw(pen)),
    el("figcaption", legend.map(([kind, words]) => el("span", swatch(kind), words))));
  return Object.assign(figure, {
    xAt: (px) => x[0] + (px - left) / (right - left) * (x[1] - x[0]),
    yAt: (px) => y[0] + (bottom - px) / (bottom - top) * (y[1] - y[0]),
  });
}

function swatch(kind) {
  const drawn = SHAPES[kind] ? svg(`path.sign.${kind}`, { d: SHAPES[kind], transform: "translate(4)" })
    : kind === "dot" ? svg("circle.dot", { cx: 12, cy: 8, r: 3 }) : svg(`polyline.${kind}`, { points: "0,8 24,8" });
  return svg("svg", { viewBox: "0 0 24 16", "aria-hidden": "true" }, drawn);
}

// The scale is at least a fifth of the value, so that noise does not look like a trend.
export function sparkline(values) {
  if (values.length < 2) return null;
  const low = Math.min(...values);
  const span = Math.max(Math.max(...values) - low, low / 5);
  const points = values.map((value, n) => `${round(n * 80 / (values.length - 1))},${round(22 - (value - low) / span * 20)}`);
  return svg("svg.spark", { viewBox: "0 0 80 24", "aria-hidden": "true" }, svg("polyline.data", { points: points.join(" ") }));
}
