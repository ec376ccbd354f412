// All that the pages show differently by a press's kind. Texts are English, for t().
import { dial, ram } from "./drawings.js";
import { degrees, later, millimetres, ms, number, t } from "./locale.js";

const DOUBTS = {
  samples_missing: later("samples were missing during it"),
  command_unseen: later("its brake command came while there were no samples"),
  stopped_dead: later("the count stopped dead with no slowing, as a frozen encoder's does"),
  no_motion: later("the encoder showed no motion although the clutch was engaged"),
  restarted: later("the press was restarted before it stood still"),
  never_stopped: later("the crank did not come to rest"),
  cut_short: later("the samples ended before the crank stood still"),
  jumped: later("the position jumped during it"),
  signal_fault: later("it was made while the position signal had a fault"),
  command_late: later("the press slows too soon after the brake signal, so that signal is late. Read it closer to the valve, or set input_delay_ms"),
  too_fast: later("it began at a speed that this press cannot have. Check the units of time and position, and the full speed in the settings"),
  too_slow: later("it took too long for so low a speed. Check the units of time and position, and then the brake"),
  dead_centre: later("it began or ended near a dead centre, where a sensor on the ram cannot tell that the crank stands"),
  bounds_straddle_limit: later("it may have been past a limit, given the doubt in measuring it"),
};
const RAM_DOUBTS = {
  ...DOUBTS,
  command_unseen: later("its stop command came while there were no samples"),
  stopped_dead: later("the count stopped dead with no slowing, as a frozen scale's does"),
  no_motion: later("the scale showed no motion although the ram was told to move"),
  never_stopped: later("the ram did not come to rest"),
  cut_short: later("the samples ended before the ram stood still"),
  command_late: later("the ram slows too soon after the stop signal, so that signal is late. Read it closer to the valve, or set input_delay_ms; if the ram changes to its slow speed there, set slow_from_mm"),
};

export const SYSTEMS = { brake: later("Brake"), valve: later("Valve"), counterbalance: later("Counterbalance"), other: later("Other") };

const mechanical = {
  hasStops: true,
  hasFurtherChecks: true,
  dial,
  dialTitle: later("Crank"),
  unit: degrees,
  start: { field: "start_angle_deg", label: later("From angle") },
  travel: { field: "stop_angle_deg", label: later("Travel"), proposed: "proposed_stop_angle_deg" },
  curve: {
    field: "travel_deg",
    speedFactor: 1000 / 6,
    time: later("Time from the brake command, ms"),
    speed: later("Speed, strokes/min"),
    travel: later("Travel from the command, °"),
    baseline: later("Stop test at 90°"),
  },
  calculated: (stop) => [t("Calculated"), `${ms(stop.calculated_time_ms, 1)}, ${degrees(stop.calculated_angle_deg, 1)}`],
  motion: (stop) => [
    [t("From angle"), degrees(stop.start_angle_deg, 1)], [t("Travel"), degrees(stop.stop_angle_deg, 1)],
    stop.overrun_deg != null && [t("Overrun"), degrees(stop.overrun_deg, 1)], [t("Strokes/min"), number(stop.speed_spm, 1)],
  ],
  doubts: DOUBTS,
  testStops: later("Stops at 90°"),
  predictedStop: later("Predicted stop at 90°"),
  predictionBasis: later("predicted from top stops"),
  systems: SYSTEMS,
  systemsNote: later("Work on the brake, valve or counterbalance makes a stop test due."),
};

const hydraulic = {
  hasStops: true,
  hasFurtherChecks: false,
  dial: ram,
  dialTitle: later("Ram"),
  unit: millimetres,
  start: { field: "start_position_mm", label: later("From position") },
  travel: { field: "overtravel_mm", label: later("Overtravel"), proposed: "proposed_overtravel_mm" },
  curve: {
    field: "travel_mm",
    speedFactor: 1000,
    time: later("Time from the stop command, ms"),
    speed: later("Speed, mm/s"),
    travel: later("Travel from the command, mm"),
    baseline: later("Stop test"),
  },
  calculated: () => null,
  motion: (stop) => [
    [t("From position"), millimetres(stop.start_position_mm, 1)], [t("Overtravel"), millimetres(stop.overtravel_mm, 2)],
    [t("Speed, mm/s"), number(stop.speed_mm_s, 1)],
  ],
  doubts: RAM_DOUBTS,
  testStops: later("Stops"),
  predictedStop: later("Predicted stop"),
  predictionBasis: later("predicted from recent stops"),
  systems: { valve: SYSTEMS.valve, other: SYSTEMS.other },
  systemsNote: later("Work on the valves, the cylinder or the oil is recorded as Valve, and makes a stop test due."),
};

const KINDS = { mechanical, hydraulic, "key-clutch": { ...mechanical, hasStops: false } };

// Takes a status or settings. Stored settings may leave the default kind out.
export const kindOf = ({ kind }) => KINDS[kind] ?? mechanical;
