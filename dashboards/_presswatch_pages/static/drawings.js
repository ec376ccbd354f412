// The crank's dial, the ram, and the guard's distance to scale.
import { get, ofPress } from "./api.js";
import { el, show, svg } from "./dom.js";
import { degrees, length, millimetres, number, t } from "./locale.js";
import { mark, tone } from "./marks.js";

const at = (angle, radius) => [Math.sin(angle * Math.PI / 180) * radius, -Math.cos(angle * Math.PI / 180) * radius];
const text = (kind, [x, y], words) => svg(`text.${kind}`, { x, y }, words);
const line = (kind, from, to) => svg(`polyline.${kind}`, { points: `${from} ${to}` });

// The needle runs this far behind the press, so that it has samples to move between.
const LAG_MS = 450;

// A drawing asks for the press's `motion` and `settings`. Set-up answers for a press that is not saved yet.
const askMonitor = (pressId) => (what) => get(`${ofPress(pressId)}/${what}`);

// Calls `draw` at each frame with a figure of the press's motion, or with null when that is not known.
function follow(ask, signal, figure, draw) {
  let motion = { ago_ms: [] };
  let heardMs = 0;
  (async () => {
    while (!signal.aborted) {
      motion = await ask("motion").catch(() => ({ ago_ms: [] }));
      heardMs = performance.now();
      await new Promise((wake) => { setTimeout(wake, 250); });
    }
  })();
  (function frame() {
    const sinceMs = performance.now() - heardMs;
    const { ago_ms: ago, [figure]: values } = motion;
    if (ago.length > 0 && sinceMs < 2000) {
      const next = ago.findIndex((value) => value <= LAG_MS - sinceMs);
      const share = next > 0 ? (ago[next - 1] - LAG_MS + sinceMs) / (ago[next - 1] - ago[next] || 1) : 0;
      draw(next > 0 ? values[next - 1] + share * (values[next] - values[next - 1]) : values.at(next), motion);
    } else draw(null, {});
    if (!signal.aborted) requestAnimationFrame(frame);
  })();
}

export function dial(pressId, signal, ask = askMonitor(pressId)) {
  const arc = svg("g");
  const needle = svg("g.needle", line("crank", [0, 0], [0, -66]), svg("circle.pin", { cy: -66, r: 6 }));
  const words = el("p.centred");
  const node = el("div.figures", svg("svg.dial", { viewBox: "-135 -122 270 244", role: "img", "aria-label": t("Crank angle") },
    svg("circle.face", { r: 92 }),
    Array.from({ length: 12 }, (_, n) => line("tick", at(n * 30, 92), at(n * 30, 98))),
    text("middle", [0, -105], t("TDC 0°")), text("middle", [0, 115], t("BDC 180°")),
    text("start", [102, 4], "90°"), text("end", [-102, 4], "270°"),
    arc, svg("circle.pin", { r: 4 }), needle), words);
  follow(ask, signal, "angle_deg", (angle) => {
    needle.setAttribute("visibility", angle == null ? "hidden" : "visible");
    needle.setAttribute("transform", `rotate(${angle ?? 0})`);
  });

  function update(stop) {
    const known = stop?.start_angle_deg != null && stop.stop_angle_deg != null;
    const [from, travel] = known ? [stop.start_angle_deg, Math.min(stop.stop_angle_deg, 359)] : [];
    const d = known && `M${at(from, 82)}A82 82 0 ${+(travel > 180)} 1 ${at(from + travel, 82)}`;
    show(arc, known && [svg(`path.arc.${tone(stop.verdict)}`, { d }), line("crank", at(from, 72), at(from, 92))]);
    show(words, known ? t("Last stop: {travel} from {start}", { travel: degrees(stop.stop_angle_deg, 1), start: degrees(from) }) : t("No measured stop"),
      " ", stop && stop.verdict !== "ok" && mark(stop.verdict));
  }
  return { node, update };
}

// The ram in its frame, beside a rule of its stroke that bears the last stop.
export function ram(pressId, signal, ask = askMonitor(pressId)) {
  const [top, drop, ruleX] = [74, 138, 150];
  const box = (kind, x, y, width, height) => svg(`rect.${kind}`, { x, y, width, height });
  const [rule, travel, rod] = [svg("g"), svg("g"), box("rod", 62, 40, 16, 0)];
  const slide = svg("g", box("steel", 24, top - 26, 92, 18), box("die", 44, top - 8, 52, 8), line("guide", [96, top], [ruleX, top]));
  const [place, force] = [text("halo", [ruleX - 6, 22], ""), text("start", [ruleX - 6, 41], "")];
  const words = el("p.centred");
  const node = el("div.figures", svg("svg.dial", { viewBox: "-6 0 262 250", role: "img", "aria-label": t("Ram position") },
    box("zone", 8, 20, 14, 212), box("zone", 118, 20, 14, 212), box("zone", 8, 20, 124, 18), rod, box("die", 52, 4, 36, 38),
    box("steel", 2, top + drop + 8, 136, 20), box("die", 44, top + drop, 52, 8), rule, travel, slide, place, force), words);
  let [settings, last, deepestMm] = [null, null, 100];
  const y = (mm) => top + drop * Math.min(Math.max(mm / (settings?.stroke_mm ?? deepestMm), 0), 1);

  function drawRule() {
    const slowMm = settings?.limits.slow_from_mm;
    const tick = (mm) => [line("tick", [ruleX, y(mm)], [ruleX + 14, y(mm)]), text("start", [ruleX + 18, y(mm) + 4], millimetres(mm))];
    show(rule, slowMm && [box("zone", ruleX, y(slowMm), 10, top + drop - y(slowMm)),
      text("start", [ruleX + 18, Math.min(Math.max(y(slowMm), top + 14), top + drop - 22) + 8], `≤ ${number(settings.limits.slow_speed_mm_s)} mm/s`)],
    line("tick", [ruleX, top], [ruleX, top + drop]), tick(0), tick(settings?.stroke_mm ?? deepestMm));
    const known = last?.overtravel_mm != null;
    const [from, to] = known ? [y(last.start_position_mm), y(last.start_position_mm + last.overtravel_mm)] : [];
    show(travel, known && [svg(`path.arc.${tone(last.verdict)}`, { d: `M${ruleX + 7} ${from}V${Math.max(to, from + 3)}` }), line("crank", [ruleX - 3, from], [ruleX + 17, from])]);
  }
  ask("settings").then((found) => { settings = found; drawRule(); }, () => {});
  follow(ask, signal, "position_mm", (mm, { force_kn: forceKn }) => {
    if (mm > deepestMm) {
      deepestMm = Math.ceil(mm / 100) * 100;
      drawRule();
    }
    slide.setAttribute("visibility", mm == null ? "hidden" : "visible");
    slide.setAttribute("transform", `translate(0 ${y(mm ?? 0) - top})`);
    rod.setAttribute("height", mm == null ? 0 : y(mm) - 64);
    place.textContent = millimetres(mm, 1);
    const rated = settings?.rated_force_kn;
    force.textContent = forceKn == null ? "" : `${number(forceKn)}${rated ? ` / ${number(rated)}` : ""} kN`;
  });

  function update(stop) {
    last = stop;
    drawRule();
    show(words, stop?.overtravel_mm == null ? t("No measured stop")
      : t("Last stop: {travel} from {start}", { travel: millimetres(stop.overtravel_mm, 1), start: millimetres(stop.start_position_mm) }),
    " ", stop && stop.verdict !== "ok" && mark(stop.verdict));
  }
  return { node, update };
}

export function distanceDrawing(requiredMm, installedMm, width) {
  const [hazard, end] = [74, width - 46];
  const x = (mm) => hazard + mm / Math.max(requiredMm ?? 0, installedMm) * (end - hazard);
  const short = requiredMm > installedMm;
  const dimension = (mm, y, words) => [
    line("rule", [hazard, y], [x(mm), y]), line("rule", [hazard, y - 5], [hazard, y + 5]), line("rule", [x(mm), y - 5], [x(mm), y + 5]),
    text("halo", [hazard + 8, y - 7], words),
  ];
  const box = (kind, left, y, w, height) => svg(`rect.${kind}`, { x: left, y, width: w, height });
  return svg("svg.chart", { viewBox: `0 0 ${width} 232`, role: "img", "aria-label": t("The guard's distance, to scale") },
    requiredMm != null && box("zone", hazard, 26, x(requiredMm) - hazard, 124),
    short && box("short", x(installedMm), 26, x(requiredMm) - x(installedMm), 124),
    box("steel", 8, 26, hazard - 8, 48), box("die", 22, 74, hazard - 22, 12), box("die", 22, 112, hazard - 22, 12), box("steel", 8, 124, hazard - 8, 26),
    line("rule", [0, 150], [width, 150]),
    line("beam", [x(installedMm), 34], [x(installedMm), 142]), box("die", x(installedMm) - 5, 26, 10, 9), box("die", x(installedMm) - 5, 141, 10, 9),
    text("start", [8, 17], t("Hazard")), text("middle", [Math.max(x(installedMm), 110), 17], t("Guard")),
    short && text("halo.end", [x(installedMm) - 8, 92], t("Too close by {length}", { length: length(requiredMm - installedMm, Math.ceil) })),
    requiredMm == null ? text("halo", [hazard + 8, 180], t("Required: not verified"))
      : dimension(requiredMm, 184, t("Required {length}", { length: length(requiredMm, Math.ceil) })),
    dimension(installedMm, 220, t("Installed {length}", { length: length(installedMm, Math.floor) })));
}
