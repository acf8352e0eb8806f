// A run that is open: its progress and its growing plot. All of it comes from the daemon each
// time, so a reload loses nothing.

import { json } from "./api.js";
import { el, fill, outlet, refill } from "./dom.js";
import { Plot } from "./plot/plot.js";
import { cancelButton, progressParts, untilEnded } from "./progress.js";
import { rigCard } from "./rig-card.js";
import { listRigs } from "./rigs.js";

/** @import { RigSetup, Run } from "./types.js" */

const MAX_STEPS_LISTED = 40;

/**
 * @param {HTMLElement} root
 * @param {Run} run
 * @param {AbortSignal} signal
 * @returns {Promise<Run>} Once it has ended.
 */
export async function followRun(root, run, signal) {
  const path = `runs/${run.id}`;
  // The stored steps of an endurance run are those of its kept cycles.
  let stepNames = run.endurance ? [] : await plannedSteps(path, signal);
  const rig = (await listRigs({ signal })).find(({ name }) => name === run.rig);
  const ended = new AbortController();
  signal.addEventListener("abort", () => ended.abort());

  const [trouble, refusal] = [outlet(), outlet()];
  const view = progressView(run, cancelButton(run, refusal));
  const figure = el("figure", { class: "card wide" }, el("figcaption", {}, el("h2", {}, "Live")));
  fill(
    root,
    view.banner,
    refusal,
    trouble,
    el("div", { class: "live" }, view.card, rig && rigCard(rig, ended.signal)),
    figure,
  );
  const drawing = run.endurance ? "curve.svg?" : "plot.svg?figure=samples";
  const plot = new Plot(figure, `${path}/${drawing}`, {
    signal: ended.signal,
    zooms: !run.endurance,
  });

  run = await untilEnded(run, trouble, signal, async (now) => {
    if (hasOutgrown(now, stepNames)) stepNames = await plannedSteps(path, signal);
    view.show(now, stepNames);
    plot.refresh();
  });
  ended.abort();
  return run;
}

/**
 * @param {string} path
 * @param {AbortSignal} signal
 */
async function plannedSteps(path, signal) {
  const { rig } = /** @type {RigSetup} */ (await json(`${path}/setup`, { signal }));
  return rig.plan.steps.map(({ name }) => name);
}

/**
 * A script with stages is planned again as it goes.
 * @param {Run} run
 * @param {string[]} stepNames
 */
function hasOutgrown({ progress, endurance }, stepNames) {
  if (!progress || endurance) return false;
  const { step, step_number, step_count } = progress;
  return step_count !== stepNames.length || step !== stepNames[step_number - 1];
}

/**
 * @param {Run} first
 * @param {HTMLElement} cancel
 */
function progressView(first, cancel) {
  const [outcome, count] = [el("strong", { class: "outcome" }), el("span", { class: "hint" })];
  const progress = progressParts();
  const doing = el("p", { class: "doing" }, progress.stage, progress.left);
  const steps = el("ol", { class: "steps" });
  const title = el("h1", {}, `Run ${first.id} · ${first.script}`, first.dut && ` · ${first.dut}`);

  /**
   * @param {Run} run
   * @param {string[]} stepNames
   */
  function show(run, stepNames) {
    refill(outcome, run.state);
    progress.show(run);
    const listed = stepNames.length <= MAX_STEPS_LISTED ? stepNames : [];
    const now = (run.progress?.step_number ?? 0) - 1;
    const item = (/** @type {string} */ name, /** @type {number} */ index) =>
      el("li", { class: index < now && "done", "aria-current": index === now && "step" }, name);
    // While the run is analysed it has no progress, and the list stays as it last was.
    if (run.progress || !steps.hasChildNodes()) refill(steps, ...listed.map(item));
    refill(count, run.progress && `Step ${now + 1} of ${run.progress.step_count}`);
  }
  const heading = el("div", { class: "row" }, el("h2", {}, "Progress"), count);
  return {
    show,
    banner: el(
      "header",
      { class: "verdict", "data-tone": "live" },
      outcome,
      el("div", { class: "reasons" }, title, doing),
      cancel,
    ),
    card: el("section", { class: "card" }, heading, progress.bar, steps),
  };
}
