// A run's datasheet. It is shown inside the page, since a link carries no token, and so that the
// stop stays in reach.

import { download, json } from "../api.js";
import { button, el, fill, outlet } from "../dom.js";
import { attempt } from "../form.js";
import { fetchElement } from "../markup.js";
import { nextStepAfter } from "../next-step.js";

/** @type {import("../types.js").Screen} */
export async function datasheet(root, { ids: [id], signal }) {
  const path = `runs/${id}/datasheet.html`;
  const run = /** @type {import("../types.js").Run} */ (await json(`runs/${id}`, { signal }));
  const [sheet, next] = await Promise.all([fetchElement(path, signal), nextStepAfter(run, signal)]);
  const problem = outlet();
  const row = el(
    "div",
    { class: "row" },
    el("a", { class: "button", href: `#/runs/${id}` }, `Open run ${id}`),
    button("Save datasheet", () =>
      attempt(problem, () => download(path, `run-${id}-datasheet.html`)),
    ),
    el("span", { class: "hint" }, "The browser prints the sheet alone."),
  );
  fill(root, el("div", { class: "actions above-sheet" }, row, problem, next), sheet);
}
