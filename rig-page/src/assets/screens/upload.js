// Fitting a capture file. The fields have the names of `rigctl fit`'s options.

import { ApiError, json } from "../api.js";
import { columnPicker, isRole } from "../column-picker.js";
import { el, fill, notice, outlet } from "../dom.js";
import { field, filledIn, labelsField, onSubmit, select, takeLabels, textInput } from "../form.js";
import { durationInput, numberInput, wholeNumberInput } from "../number-input.js";

/** @import { Problem, Run, Screen } from "../types.js" */

/** The daemon would hang up on more, and the browser would then hide its reason. */
const MAX_FILE_MIB = 128;

/** @type {typeof textInput} */
const periodInput = (name, attributes) => durationInput(name, attributes, ["Hz", "hz", "kHz"]);
/** @type {typeof textInput} */
const plainInput = (name, attributes) => numberInput(name, null, attributes);
/** @type {typeof textInput} */
const secondsInput = (name, attributes) => numberInput(name, "s", attributes);

/**
 * The option, its label, its hint or choices, and its kind of field unless that is text.
 * @type {[string, string, string | string[], (typeof textInput)?][]}
 */
const OPTIONS = [
  ["time", "Time column", "A name, or a number from 1"],
  ["input", "Input column", "Such as duty or volts"],
  ["output", "Output column", "Such as speed"],
  ["voltage", "Voltage column", "Across the motor; it is then the input"],
  ["current", "Current column", "In the winding, for the constants and a datasheet"],
  ["speed-unit", "Speed unit", ["rpm", "rps", "rad/s"]],
  ["time-unit", "Time unit", "s, ms, us, or a tick such as 125us"],
  ["sample-period", "Sample period", "Such as 10ms or 100Hz, for a file without time", periodInput],
  ["step", "Step size", "For a file without an input", plainInput],
  ["step-at", "Step at (s)", "When that step was applied", secondsInput],
  ["initial-input", "Initial input", "The input before the first row", plainInput],
  ["from", "From (s)", "Leave out earlier rows", secondsInput],
  ["until", "Until (s)", "Leave out later rows", secondsInput],
  ["part", "Part", "Where time starts again in the file", wholeNumberInput],
  ["test", "WPILib test", "Such as fast-backward"],
  ["sheet", "Sheet", "Of a workbook: a name, or a number from 1"],
  ["delimiter", "Delimiter", ["comma", "semicolon", "tab", "pipe", "space"]],
  ["decimal", "Decimal mark", ["point", "comma"]],
];
const FLAGS = { position: "The output is a position", sort: "Sort the rows by time" };

/** @type {Screen} */
export async function upload(root, { signal }) {
  const file = el("input", { type: "file", required: true });
  const readings = el("div", { class: "fields" }, ...optionFields());
  const summary = el("summary", {}, "How to read the file, if it cannot tell");
  const options = el("details", {}, summary, readings);
  const [picker, message] = [outlet(), outlet()];
  const form = el(
    "form",
    { class: "card upload" },
    el("h1", {}, "Upload a capture"),
    el(
      "p",
      {},
      "A logged step response from any motor is fitted, tuned for, and kept as a run. No rig moves.",
    ),
    field(
      "Capture file",
      file,
      "With a time, an input and a speed: CSV or other text, .mat, .xlsx, .ods or a WPILib log",
    ),
    el(
      "div",
      { class: "fields" },
      field("Motor serial", textInput("dut", { maxlength: 200 })),
      labelsField([]),
    ),
    picker,
    options,
    message,
    el("p", {}, el("button", { class: "primary" }, "Upload and fit")),
  );
  const option = (/** @type {string} */ name) =>
    /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

  // What was said of one file would override what the next says of itself.
  let hasHadFile = false;
  file.addEventListener("change", () => {
    const names = [...OPTIONS.map(([name]) => name), ...Object.keys(FLAGS)];
    const isStale = hasHadFile && names.some((name) => filledIn(form).has(name));
    if (hasHadFile) fill(readings, ...optionFields());
    hasHadFile = true;
    fill(picker);
    fill(
      message,
      isStale && notice("warn", "What you said of how to read the last file was cleared."),
    );
  });
  /** @type {(role: string, column: number) => void} */
  const pick = (role, column) => {
    option(role).value = String(column);
  };

  /**
   * Asks at once for all that the file needs. A guess is shown, but never filled in.
   * @param {Problem} problem
   * @returns {boolean} Whether the questions say all that the problem does.
   */
  function ask({ code, detail, choose, needs = [], outlines = [] }) {
    const others = needs.filter((need) => !isRole(need.option));
    const unsure = choose ? [choose.role] : code === "no_fit" ? ["input", "output"] : [];
    const roles = (needs.length ? needs.map((need) => need.option) : unsure).filter(isRole);
    const guess = (/** @type {string} */ name) => needs.find((it) => it.option === name)?.guess;
    for (const need of others) option(need.option).placeholder = `perhaps ${need.guess}`;
    // The remedy may be an option that no picker sets.
    options.open ||= others.length > 0 || /--(?!input|output)[a-z]/.test(detail);
    const reasons = needs.map((need) => notice("warn", need.reason));
    const asked = outlines.length ? roles : [];
    const pickers = asked.map((role) => columnPicker(role, outlines, guess(role), pick));
    const parts = [...reasons, ...pickers];
    fill(picker, parts.length > 0 && el("div", { class: "picker" }, ...parts));
    return needs.length > 0;
  }

  onSubmit(form, message, async (fields) => {
    const body = file.files?.[0];
    if (!body) return;
    if (body.size > MAX_FILE_MIB << 20)
      throw new Error(`the file is over ${MAX_FILE_MIB} MiB; cut it down to the step`);
    for (const name of [...fields.keys()]) if (name.startsWith("pick-")) fields.delete(name);
    for (const label of takeLabels(fields)) fields.append("label", label);
    fill(message, notice("live", "Reading and fitting…"));
    try {
      const run = /** @type {Run} */ (await json(`captures?${fields}`, { method: "POST", body }));
      if (!signal.aborted) location.hash = `#/runs/${run.id}`;
    } catch (error) {
      // Its questions would be taken for those of the file that was chosen meanwhile.
      if (body !== file.files?.[0]) return;
      if (!(error instanceof ApiError)) throw error;
      if (!ask(error.problem)) throw error;
      fill(message);
      picker.querySelector("input")?.focus();
    }
  });
  fill(root, form);
}

function optionFields() {
  const fields = OPTIONS.map(([name, label, help, input = textInput]) =>
    typeof help === "string"
      ? field(label, input(name, { placeholder: `--${name}` }), help)
      : field(label, select(name, help, null, "from the file"), `--${name}`),
  );
  const flags = Object.entries(FLAGS).map(([name, label]) =>
    el("label", { class: "choice" }, el("input", { type: "checkbox", name, value: "true" }), label),
  );
  return [...fields, ...flags];
}
