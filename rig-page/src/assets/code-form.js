// Gains for the user's own loop, as code.

import { json } from "./api.js";
import { copyButton } from "./copy.js";
import { el, fill, notice, outlet } from "./dom.js";
import { field, onSubmit, select } from "./form.js";
import { durationInput, numberInput, wholeNumberInput } from "./number-input.js";

/** @import { Run } from "./types.js" */
/** @typedef {{ code: string, warnings: { message: string }[] }} Code */

/** @param {Run} run */
export function canGiveCode(run) {
  return run.rig !== null && Boolean(run.analysis?.model);
}

/** @param {Run} run */
export function codeForm(run) {
  const tried = run.analysis?.loop;
  const period = durationInput("period", { required: true, value: ms(tried?.period_s ?? 0.01) });
  const fullDuty = numberInput("output_max", null, {
    required: true,
    value: tried?.output_steps ?? run.analysis?.controller?.output_max ?? 255,
  });
  const edges = wholeNumberInput("counts_per_rev", {
    value: tried?.counts_per_rev,
    placeholder: "the rig's",
  });
  const filter = durationInput("speed_filter", {
    value: tried?.filter_s ? ms(tried.filter_s) : null,
    placeholder: "none",
  });
  // With no unit chosen, the code takes the controller's.
  const units = ["rpm", "rps", "rad/s", "counts"];
  const hasOwnUnit = (run.analysis?.controller?.units_per_rpm ?? 1) !== 1;
  const fields = el(
    "div",
    { class: "fields" },
    field("Loop period", period, "10ms is 100 Hz"),
    field("Output at full duty", fullDuty),
    field(
      "Speed unit",
      select("speed_unit", units, null, hasOwnUnit ? "the controller's" : undefined),
    ),
    field(
      "Speed measured by",
      select("measure", ["counts", "edges"], tried?.measure),
      "Counts in a period, or the time between edges",
    ),
    field("Edges in a turn", edges),
    field("Speed filter", filter, "Its lag, such as 20ms"),
    field("Supply (V)", numberInput("supply", "V", { placeholder: "the rig's" })),
    field("Language", select("language", ["c", "arduino", "rust", "python"])),
  );
  const feedforward = el("input", { type: "checkbox", name: "feedforward", value: "true" });
  const row = el(
    "div",
    { class: "row" },
    el("button", { class: "primary" }, "Write code"),
    el("label", { class: "choice" }, feedforward, "With feedforward"),
  );
  const result = outlet();
  const form = el("form", { class: "card" }, fields, row, result);
  // Code that stayed on show would pass for that of the new settings.
  form.addEventListener("input", () => fill(result));
  onSubmit(form, result, async (query) => {
    query.set("run", String(run.id));
    const { code, warnings } = /** @type {Code} */ (await json(`code?${query}`));
    const source = el("pre", { class: "source", tabindex: 0 }, code);
    fill(
      result,
      ...warnings.map((each) => notice("warn", each.message)),
      copyButton(source, "code"),
      source,
    );
  });
  return form;
}

/** @param {number} seconds */
function ms(seconds) {
  return `${Number((1e3 * seconds).toPrecision(6))}ms`;
}
