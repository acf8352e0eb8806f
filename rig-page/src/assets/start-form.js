// The form that starts a run.

import { json } from "./api.js";
import { baselineWarnings } from "./baseline-form.js";
import { el, fill, notice, outlet } from "./dom.js";
import {
  attempt,
  field,
  filledIn,
  labelsField,
  onSubmit,
  select,
  serialInput,
  takeLabels,
  textInput,
} from "./form.js";
import { figure } from "./format.js";
import { baselinesOf } from "./motor-types.js";
import { durationInput, numberInput } from "./number-input.js";
import { recall, remember } from "./remembered.js";
import { MEASURED, ignoreEnter, listScripts, starter } from "./starter.js";

/** @import { Baseline, MotorType, Param, Rig, Run, Script, TypedBaseline } from "./types.js" */

const PARAM = "param.";

/**
 * The address of the form, filled in as it was for `run`.
 * @param {Run} run
 * @param {Baseline[]} own The baselines that name it, which the next motor is to be held against.
 * @param {AbortSignal} signal
 */
export async function againAddress(run, own, signal) {
  // The run's own `params` have what it measured filled in, which the next motor must not inherit.
  /** @type {{ rig?: { plan: { params: Record<string, string | number> } } }} */
  const setup = await json(`runs/${run.id}/setup`, { signal });
  const given = Object.entries(setup.rig?.plan.params ?? {}).filter(([, it]) => it !== MEASURED);
  const query = new URLSearchParams({ rig: run.rig ?? "", script: run.script, dut: run.dut ?? "" });
  query.set("motor", run.motor ?? "");
  const baseline = (own.find(({ name }) => name === run.motor) ?? own[0] ?? run.baseline)?.name;
  if (baseline) query.set("baseline", baseline);
  for (const [name, value] of given) query.set(PARAM + name, String(value));
  for (const [key, value] of Object.entries(run.labels)) query.append("label", `${key}=${value}`);
  return `#/?${query}`;
}

/**
 * @param {Rig[]} rigs
 * @param {MotorType[]} motors
 * @param {TypedBaseline[]} baselines
 * @param {URLSearchParams} preset
 */
export async function startForm(rigs, motors, baselines, preset) {
  const rig = select(
    "rig",
    rigs.map(({ name }) => name),
    preset.get("rig") ?? recall("rig", rigs),
  );
  const motor = select(
    "motor",
    motors.map(({ name }) => name),
    preset.get("motor") ?? recall("motor", motors),
    "none: the rig's profile",
  );
  const script = select("script", []);
  const serial = serialInput(preset.get("dut"));
  const baseline = select("baseline", []);
  const [about, doubts, problem] = [outlet(), outlet(), outlet()];
  const parameters = el("div", { class: "fields parameters" });
  const start = el("button", { class: "primary" }, "Start run");
  const form = el(
    "form",
    { class: "card start" },
    el(
      "div",
      { class: "row" },
      el("h2", {}, "Start a run"),
      el("a", { href: "#/motors?add" }, "Add a motor type"),
    ),
    el(
      "div",
      { class: "fields pairs" },
      field("Rig", rig),
      field("Motor type", motor),
      field("Script", script),
      field("Motor serial", serial),
    ),
    about,
    parameters,
    el(
      "div",
      { class: "fields parameters" },
      field("Compare with baseline", baseline),
      labelsField(preset.getAll("label")),
    ),
    doubts,
    problem,
    el(
      "div",
      { class: "row" },
      start,
      el("span", { class: "hint" }, "The motor will turn. Keep clear of it."),
    ),
  );

  /** @type {Script[]} */
  let scripts = [];
  /** @param {URLSearchParams} values */
  function showScript(values) {
    const chosen = scripts.find(({ name }) => name === script.value);
    const type = motors.find(({ name }) => name === motor.value);
    const suitable = baselinesOf(type, baselines)
      .filter((each) => each.script === script.value)
      .map(({ name }) => name);
    fill(about, ...describe(chosen));
    fill(
      parameters,
      ...(chosen?.params ?? []).map((param) => paramField(param, values.get(PARAM + param.name))),
    );
    fill(baseline, ...select("", suitable, values.get("baseline"), "none").options);
    baseline.value = values.get("baseline") ?? "";
    showDoubts();
  }
  function showDoubts() {
    fill(doubts, ...baselineWarnings(baselines.filter(({ name }) => name === baseline.value)));
  }
  /** @param {URLSearchParams} [given] By default, what the form holds once the daemon has answered. */
  async function showScripts(given) {
    const asked = [rig.value, motor.value];
    const reply = await listScripts(rig.value, motor.value);
    if (asked[0] !== rig.value || asked[1] !== motor.value) return;
    scripts = reply;
    const [values, focused] = [given ?? filledIn(form), document.activeElement];
    const wanted = values.get("script") || script.value || "characterize";
    fill(
      script,
      ...select(
        "",
        scripts.map((each) => each.name),
        wanted,
      ).options,
    );
    script.value = wanted;
    showScript(values);
    // Someone may be typing in a field that has just been replaced.
    const name = focused?.isConnected ? null : focused?.getAttribute("name");
    const again = name && form.elements.namedItem(name);
    if (again instanceof HTMLElement) again.focus();
    if (again instanceof HTMLInputElement) again.selectionStart = again.value.length;
  }
  rig.addEventListener("change", () => {
    remember("rig", rig.value);
    return attempt(problem, () => showScripts());
  });
  motor.addEventListener("change", () => {
    remember("motor", motor.value);
    // Another type has other speeds and other baselines.
    showScript(new URLSearchParams());
    return attempt(problem, () => showScripts());
  });
  baseline.addEventListener("change", showDoubts);
  script.addEventListener("change", () => showScript(new URLSearchParams()));
  await attempt(problem, () => showScripts(preset));

  ignoreEnter(form, serial);
  const startRun = starter();
  onSubmit(form, problem, async (fields) => {
    const run = await startRun(runRequest(fields));
    location.hash = `#/runs/${run.id}`;
  });
  return { form, serial };
}

/** @param {Script | undefined} script */
function describe(script) {
  if (!script) return [notice("warn", "the daemon has no script of this name; choose another")];
  const length =
    script.duration_s === null ? "" : ` Takes ${figure(script.duration_s)} s with the defaults.`;
  return [
    el("p", {}, script.description + length),
    script.problem ? notice("warn", script.problem) : null,
  ];
}

/**
 * A default or a limit may depend on another parameter. So a field that is left alone stays empty
 * and is not sent, and the daemon alone enforces the limits.
 * @param {Param} param
 * @param {string | null} given
 */
function paramField(param, given) {
  const [name, usual] = [PARAM + param.name, String(param.default)];
  const value = given === usual ? null : given;
  const attributes = { value, placeholder: usual };
  // A phone's keys for a decimal have no minus.
  const inputmode = (param.min ?? -1) >= 0 && "decimal";
  const inputs = {
    number: () => numberInput(name, param.unit, { ...attributes, inputmode }),
    duration: () => durationInput(name, attributes),
    text: () => textInput(name, attributes),
  };
  const control = param.choices.length
    ? select(name, param.choices, given ?? usual)
    : inputs[param.kind]();
  const label = param.name.replaceAll("_", " ") + (param.unit ? ` (${param.unit})` : "");
  const unlessGiven = usual === MEASURED ? "Measured unless given" : `Default ${usual}`;
  const range = param.choices.length ? "" : `${unlessGiven}${limits(param)}.`;
  return field(
    label,
    control,
    [param.description.replace(/([^.])$/, "$1."), range].join(" ").trim(),
  );
}

/** @param {Param} param */
function limits({ kind, min, max }) {
  const unit = kind === "duration" ? "s" : "";
  if (min !== null && max !== null) return `, from ${min}${unit} to ${max}${unit}`;
  if (min !== null) return `, at least ${min}${unit}`;
  return max === null ? "" : `, at most ${max}${unit}`;
}

/** @param {URLSearchParams} fields */
function runRequest(fields) {
  const labels = takeLabels(fields).map((line) => {
    const [, key, value] = /^([^=]+)=(.*)$/.exec(line) ?? [];
    if (!key) throw new Error(`the label “${line}” is not KEY=VALUE; write it like batch=7`);
    return [key.trim(), value.trim()];
  });
  const params = [...fields].filter(([name]) => name.startsWith(PARAM));
  return {
    ...Object.fromEntries(
      ["rig", "motor", "script", "dut", "baseline"].map((name) => [name, fields.get(name)]),
    ),
    params: Object.fromEntries(params.map(([name, value]) => [name.slice(PARAM.length), value])),
    labels: Object.fromEntries(labels),
  };
}
