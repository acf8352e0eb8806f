// Following a run that is open, and saying how far it has come.
//
// It polls rather than follows the event stream, since each open tab's stream would hold one of
// the browser's six connections, and the stop needs one.

import { ApiError, json, pause } from "./api.js";
import { button, el, failure, fill, refill } from "./dom.js";
import { attempt } from "./form.js";
import { isOpen } from "./run-table.js";

/** @import { Run } from "./types.js" */

const POLL_MS = 250;
const RETRY_MS = 1500;

/**
 * @param {Run} run
 * @param {Element} trouble Shows why there is no news.
 * @param {AbortSignal} signal
 * @param {(run: Run) => unknown} show Gets the run each time, while it is open.
 * @returns {Promise<Run>} Once it has ended.
 */
export async function untilEnded(run, trouble, signal, show) {
  while (isOpen(run)) {
    try {
      await show(run);
      await pause(POLL_MS);
      run = await json(`runs/${run.id}`, { signal });
      fill(trouble);
    } catch (error) {
      const status = error instanceof ApiError ? error.status : 0;
      if (signal.aborted || (status >= 400 && status < 500)) throw error;
      // Being offline is announced above the screen.
      refill(trouble, status !== 0 && failure(error));
      await pause(RETRY_MS);
    }
  }
  return run;
}

/**
 * @param {Run} run
 * @param {Element} refusal
 */
export function cancelButton(run, refusal) {
  return button("Cancel run", () =>
    attempt(refusal, () => json(`runs/${run.id}/cancel`, { method: "POST", urgent: true })),
  );
}

/** The stage, the time left and a bar, for the caller to place. */
export function progressParts() {
  const [stage, left] = [el("span", { class: "stage" }), el("span", { class: "time-left" })];
  const bar = el("progress", { value: 0, "aria-label": "Progress" });
  /** @param {Run} run */
  function show(run) {
    refill(stage, activity(run));
    refill(left, run.progress && timeLeft(run.progress.total_s - run.progress.elapsed_s));
    if (run.progress) [bar.max, bar.value] = [run.progress.total_s, run.progress.elapsed_s];
  }
  return { stage, left, bar, show };
}

/** @param {Run} run */
function activity({ state, progress, queue_position, samples }) {
  if (progress) return progress.stage ?? progress.step;
  if (state === "running") return samples.count ? "Analysing…" : "Preparing the rig…";
  return queue_position
    ? `Number ${queue_position} in the queue. It starts by itself.`
    : "About to start.";
}

/**
 * It is an estimate, which is revised between stages.
 * @param {number} seconds
 */
function timeLeft(seconds) {
  if (seconds > 7200) return `about ${(seconds / 3600).toFixed(1)} h left`;
  return seconds < 100
    ? `about ${Math.max(Math.ceil(seconds), 1)} s left`
    : `about ${Math.round(seconds / 60)} min left`;
}
