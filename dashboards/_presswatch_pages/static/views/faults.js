// The demo's panel for breaking its simulated presses.
import { explain, get, may, post } from "../api.js";
import { card, el, link, show } from "../dom.js";
import { later, t } from "../locale.js";
import { alarmName, stateMark } from "../marks.js";
import { refresher } from "../refresh.js";

// A step of the clock is left to the API: the demo reads the buffer, which has no clock.
const GROUPS = [
  [later("Brake and clutch"), {
    wear: later("Worn lining"),
    gradual_wear: later("Rapid wear"),
    oil: later("Oil on the linings"),
    no_brake: later("No brake torque"),
    creep: later("Creeping crank"),
    slow_clutch: later("Slow clutch"),
    repeat_stroke: later("Unasked stroke"),
  }],
  [later("Hydraulics"), {
    slow_valve: later("Slow valve"),
    sticky_spool: later("Sticky spool"),
    air_in_oil: later("Air in the oil"),
    leak: later("Oil leak"),
    fast_pressing: later("Pressing too fast"),
    overload: later("Relief valve set too high"),
  }],
  [later("Valve and air"), {
    low_air: later("Low air"),
    clogged_silencer: later("Clogged silencer"),
    erratic_valve: later("Erratic valve"),
    stuck_valve: later("Stuck valve"),
    valve_1_stuck_on: later("Channel 1 stuck on"),
    valve_1_stuck_off: later("Channel 1 stuck off"),
    valve_2_stuck_on: later("Channel 2 stuck on"),
    valve_2_stuck_off: later("Channel 2 stuck off"),
  }],
  [later("Drive and control"), {
    overspeed: later("Too fast"),
    backwards: later("Running backwards"),
    lost_counterbalance: later("Lost counterbalance"),
    heavy_die: later("Heavy die"),
    slow_control: later("Slow control"),
    curtain_ignored: later("Curtain ignored"),
  }],
  [later("Encoder"), {
    slipping_coupling: later("Slipping coupling"),
    broken_coupling: later("Broken coupling"),
    dead_encoder: later("Dead encoder"),
    encoder_jump: later("Jump in the reading"),
  }],
  [later("Sensors"), {
    frozen_scale: later("Frozen scale"),
    scale_jump: later("Jump in the reading"),
    broken_load_cell: later("Broken load cell"),
  }],
  [later("PLC and network"), {
    delay: later("Slow network"),
    jitter: later("Uneven delay"),
    loss: later("Network cut"),
    frozen_values: later("Frozen values"),
    slow_clock: later("Slow clock"),
    missed_cycles: later("Missed cycles"),
    flagged_missed_cycles: later("Missed cycles, flagged"),
    late_brake_input: later("Late brake input"),
    plc_restart: later("Restart the PLC"),
  }],
];

export default function faults() {
  const [cards, problem] = [el("div.cards"), el("p.problem", { role: "alert" })];
  let presses = [];
  const toggle = (id, name, label, active) => el("button", {
    type: "button", "aria-pressed": String(active), disabled: !may("operator"), "data-key": id + name,
    onclick: () => post(`simulator/presses/${id}/faults/${name}`, { active: !active })
      .then(() => "", explain).then((text) => { problem.textContent = text; }),
  }, t(label));
  const group = (id, states, [title, labels]) => {
    const buttons = Object.entries(labels).filter(([name]) => name in states).map(([name, label]) => toggle(id, name, label, states[name]));
    return buttons.length > 0 && el("div.fault-group", el("h3", t(title)), el("div.buttons", buttons));
  };
  const refresh = refresher(() => get("simulator/faults"), ({ items }) => show(cards, items.map(({ id, faults: states }) => {
    const press = presses.find((one) => one.id === id);
    return card(link(`#/press/${id}`, press.name), el("p.line", stateMark(press)),
      el("p.alarm-names.two-lines", press.alarms.map(alarmName).join(" · ")),
      GROUPS.map((one) => group(id, states, one)));
  })));
  const node = el("div.stack", el("h1", t("Faults")),
    el("p", t("Break a simulated press, and watch the monitor notice. Press a button again to repair it."), " ",
      !may("operator") && link("#/login", t("Log in"))), problem, cards);
  return { title: t("Faults"), node, update: (latest) => { presses = latest; refresh(performance.now()); } };
}
