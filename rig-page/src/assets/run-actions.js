// What can be done with a run that has ended.

import { download, json } from "./api.js";
import {
  baselineForm,
  baselineWarnings,
  canJudge,
  canBeBaseline,
  listBaselines,
} from "./baseline-form.js";
import { canGiveCode, codeForm } from "./code-form.js";
import { badge, button, el, fill, outlet } from "./dom.js";
import { attempt, field, onSubmit } from "./form.js";
import { datasheetLink, showAgain } from "./navigation.js";
import { nextStepAfter } from "./next-step.js";
import { wholeNumberInput } from "./number-input.js";
import { rigCard } from "./rig-card.js";
import { listRigs } from "./rigs.js";
import { againAddress } from "./start-form.js";

/** @import { Run } from "./types.js" */

/**
 * @param {Run} run
 * @param {AbortSignal} signal
 */
export async function runActions(run, signal) {
  const [baselines, rigs, next] = await Promise.all([
    listBaselines(signal),
    listRigs({ signal }),
    nextStepAfter(run, signal),
  ]);
  const own = baselines.filter((each) => each.run === run.id);
  const again = await againAddress(run, own, signal);
  const drawer = outlet();
  const row = el("div", { class: "row" });
  const collapse = () =>
    row.querySelector("[aria-expanded=true]")?.setAttribute("aria-expanded", "false");

  /** @type {(label: string, form: () => HTMLElement) => HTMLElement} */
  function opener(label, form) {
    const toggle = () => {
      const wasOpen = control.getAttribute("aria-expanded") === "true";
      collapse();
      control.setAttribute("aria-expanded", String(!wasOpen));
      fill(drawer, !wasOpen && form());
      /** @type {HTMLElement | null} */ (drawer.querySelector("input, textarea"))?.focus();
    };
    const control = button(label, toggle, { "aria-expanded": "false" });
    return control;
  }
  /** @type {(label: string, file: string) => HTMLElement} */
  const saver = (label, file) =>
    button(label, () => {
      collapse();
      return attempt(drawer, () => download(`runs/${run.id}/${file}`, `run-${run.id}-${file}`));
    });

  async function resume() {
    const options = { method: "POST", json: { resume: run.id } };
    const resumed = /** @type {Run} */ (await json("runs", options));
    location.hash = `#/runs/${resumed.id}`;
  }

  fill(
    row,
    run.rig !== null &&
      el("a", { class: next ? "button" : "button primary", href: again }, "Run again…"),
    run.endurance?.resumed_by === null &&
      run.verdict === null &&
      button("Resume", () => attempt(drawer, resume)),
    hasDatasheet(run) && datasheetLink(run.id, "Datasheet"),
    canGiveCode(run) && opener("Code for your loop", () => codeForm(run)),
    saver("Save report", "report.html"),
    run.samples.count > 0 && !run.samples_dropped_at && saver("Save samples", "samples.csv"),
    run.endurance && saver("Save cycles", "cycles.csv"),
    opener("Compare", () => compareForm(run)),
    canBeBaseline(run) && opener("Set as baseline", () => baselineForm(run, baselines, showAgain)),
    opener(run.note ? "Edit note" : "Add note", () => noteForm(run)),
    ...own.map((each) => badge(canJudge(each) ? "good" : "warn", `baseline ${each.name}`)),
  );
  // After a stop or a trip, the reset is the next thing that is needed.
  const faulted = rigs.find((rig) => rig.name === run.rig && rig.state === "faulted");
  return el(
    "div",
    { class: "actions" },
    row,
    drawer,
    ...baselineWarnings(own),
    next,
    faulted && run.state !== "completed" && rigCard(faulted, signal),
  );
}

/** @param {Run} run */
function hasDatasheet(run) {
  return Object.values(run.analysis?.constants ?? {}).some(Boolean);
}

/** @param {Run} run */
function compareForm(run) {
  const other = wholeNumberInput("other", { required: true, value: run.id > 1 && run.id - 1 });
  return singleField(field("Overlay run number", other), "Overlay", async () => {
    location.hash = `#/runs/${run.id}/compare/${other.value}`;
  });
}

/** @param {Run} run */
function noteForm(run) {
  const note = el("textarea", { rows: 2, maxlength: 2000 }, run.note);
  return singleField(field("Note", note), "Save note", async () => {
    await json(`runs/${run.id}`, { method: "PATCH", json: { note: note.value } });
    showAgain();
  });
}

/**
 * @param {HTMLElement} onlyField
 * @param {string} verb
 * @param {() => Promise<void>} work
 */
function singleField(onlyField, verb, work) {
  const problem = outlet();
  const form = el(
    "form",
    { class: "card" },
    el("div", { class: "row" }, onlyField, el("button", { class: "primary" }, verb)),
    problem,
  );
  onSubmit(form, problem, work);
  return form;
}
