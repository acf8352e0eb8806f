// The fields of the API's JSON that the page reads. `/docs` has them all.

export interface Failure {
  code: string;
  message: string;
}

export interface Rig {
  name: string;
  state: "offline" | "idle" | "busy" | "faulted";
  fault: Failure | null;
  profile: string;
  board: { virtual_motor: boolean } | null;
  live: { speed_rpm: number; current_a: number; bus_v: number; bridge_on: boolean } | null;
  active_run: number | null;
  queue: number[];
  leased_to: string | null;
  limitations: string[];
  unmeasured: string[];
  channels: Record<string, number>;
}

export interface PowerUpStep {
  title: string;
  instruction: string;
  check: string | null;
  script: string | null;
  advice: string | null;
  steps_back: number;
}

export interface Param {
  name: string;
  description: string;
  kind: "number" | "duration" | "text";
  unit: string | null;
  default: number | string;
  min: number | null;
  max: number | null;
  choices: string[];
}

export interface Script {
  name: string;
  description: string;
  params: Param[];
  duration_s: number | null;
  problem: string | null;
}

export interface MotorType {
  name: string;
  rated_v: number;
  max_current_a: number;
  encoder: "single" | "quadrature";
  pulses_per_rev: number;
  max_speed_rpm: number | null;
  no_load_rpm: number | null;
  found: Calibration | null;
  unconfirmed: Calibration | null;
}

export interface Calibration {
  run: number;
  top_speed_rpm: number;
  ramp_time_s: number;
}

export interface Run {
  id: number;
  rig: string | null;
  script: string;
  params: Record<string, number | string>;
  motor: string | null;
  motor_type: MotorType | null;
  endurance?: { resumed_by: number | null };
  dut: string | null;
  labels: Record<string, string>;
  note: string | null;
  state: "queued" | "running" | "completed" | "faulted" | "cancelled" | "error" | "interrupted";
  verdict: "pass" | "fail" | null;
  failure: Failure | null;
  diagnosis: Failure[];
  queue_position: number | null;
  progress: {
    stage?: string | null;
    step: string;
    step_number: number;
    step_count: number;
    elapsed_s: number;
    total_s: number;
  } | null;
  created_at: string;
  samples: { count: number };
  samples_dropped_at: string | null;
  checks: {
    metric: string;
    value: number | null;
    min: number | null;
    max: number | null;
    passed: boolean;
  }[];
  baseline: {
    name: string | null;
    run: number;
    changes: { metric: string; change_pct: number | null; passed: boolean }[];
  } | null;
  analysis: {
    constants?: Record<string, { value: number } | null> | null;
    model: Record<"gain" | "delay_s" | "ramp_time_s", { value: number }> | null;
    controller?: { output_max: number | null; units_per_rpm: number };
    loop?: {
      period_s: number;
      measure: string;
      counts_per_rev: number | null;
      filter_s: number;
      output_steps: number | null;
    };
    tuning: { kp: number; ti_s: number } | null;
  } | null;
}

export interface RunPage {
  runs: Run[];
  next: string | null;
}

export interface RigSetup {
  rig: { plan: { steps: { name: string }[] } };
}

export interface Baseline {
  name: string;
  run: number;
  script: string;
  warnings: Failure[];
}

/** With what only its run can tell. */
export interface TypedBaseline extends Baseline {
  motor: MotorType | null;
  params: Run["params"];
}

export interface MetricList {
  metrics: { name: string; of_step: boolean; meaning: string; title: string | null }[];
}

export interface Trend {
  points: { run: number; rig: string | null; dut: string | null; value: number }[];
  next: string | null;
}

export type ColumnRole = "time" | "input" | "output";

export interface ColumnOutline {
  number: number;
  name: string | null;
  unit: string | null;
  ranges: [number, number][];
}

export interface Problem {
  detail: string;
  code: string;
  choose?: { role: ColumnRole };
  needs?: { option: string; guess: string; reason: string }[];
  outlines?: ColumnOutline[];
}

/** Where a screen is. `signal` is aborted when the user leaves it. */
export interface Place {
  ids: number[];
  query: URLSearchParams;
  signal: AbortSignal;
}

export type Screen = (root: HTMLElement, place: Place) => Promise<void>;

declare global {
  interface Window {
    trustedTypes?: {
      createPolicy<Rules>(name: string, rules: Rules): Rules;
    };
  }
}

export interface Group {
  key: string | null;
  count: number;
  passed: number;
  failed: number;
  yield_pct: number | null;
  first_pass_yield_pct: number | null;
  mean: number | null;
  sd: number | null;
  ppk: number | null;
  ppk_warning: string | null;
}

export interface Statistics {
  groups: Group[];
  causes: { cause: string; count: number }[];
}
