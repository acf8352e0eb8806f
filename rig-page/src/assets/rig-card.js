// One rig: its state, readings, queue and fault.

import { json } from "./api.js";
import { badge, button, el, notice, outlet, refill, runLink } from "./dom.js";
import { attempt } from "./form.js";
import { toStep } from "./format.js";
import { stateBadge, watchRigs } from "./rigs.js";

/** @typedef {import("./types.js").Rig} Rig */

/** @type {["speed_rpm" | "current_a" | "bus_v", string, string, number][]} */
const READINGS = [
  ["speed_rpm", "Speed", "rpm", 1],
  ["current_a", "Current", "A", 0.01],
  ["bus_v", "Bus", "V", 0.1],
];

/**
 * Keeps itself up to date until `signal`.
 * @param {Rig} first
 * @param {AbortSignal} signal
 */
export function rigCard(first, signal) {
  const [fault, problem, lacks] = [outlet(), outlet(), outlet()];
  const state = el("span", { class: "state" });
  const [queue, about] = [el("p", { class: "queue" }), el("p", { class: "hint" })];
  const values = READINGS.map(() => el("data"));
  const channels = el("dl", { class: "readouts channels" });
  const command = (/** @type {string} */ verb) => () =>
    attempt(problem, () =>
      json(`rigs/${encodeURIComponent(first.name)}/${verb}`, { method: "POST", urgent: true }),
    );
  const stop = button("Stop", command("stop"), {
    class: "danger",
    "aria-label": `Stop ${first.name}`,
  });
  const reset = button("Reset", command("reset"), {
    class: "primary reset",
    "aria-label": `Reset ${first.name}`,
  });

  /** @param {Rig | undefined} rig */
  function show(rig) {
    refill(state, rig ? stateBadge(rig) : badge("warn", "unknown"));
    READINGS.forEach(([key, , , step], index) =>
      refill(
        values[index],
        rig?.live && !rig.unmeasured.includes(key) ? toStep(rig.live[key], step) : "–",
      ),
    );
    refill(channels, ...Object.entries(rig?.channels ?? {}).map(channelReadout));
    refill(
      fault,
      rig?.fault && notice(rig.state === "faulted" ? "bad" : "warn", rig.fault.message),
    );
    refill(lacks, ...(rig?.limitations ?? []).map((limitation) => notice("warn", limitation)));
    refill(queue, ...(rig ? work(rig) : []));
    refill(about, rig && describe(rig));
    reset.hidden = rig?.state !== "faulted";
  }
  show(first);
  watchRigs((rigs) => show(rigs?.find((rig) => rig.name === first.name)), signal);

  const readouts = READINGS.map(([, name, unit], index) => {
    const value = el("dd", {}, values[index], " ", el("span", { class: "unit" }, unit));
    return el("div", { class: "readout" }, el("dt", {}, name), value);
  });
  // Stop keeps to the top right and Reset to the left, so that however the page shifts on a stop,
  // a second press never lands on a Reset.
  return el(
    "section",
    { class: "card rig", "aria-label": `Rig ${first.name}` },
    el("header", {}, el("div", { class: "row" }, el("h2", {}, first.name), state), stop),
    el("dl", { class: "readouts" }, ...readouts),
    channels,
    fault,
    reset,
    problem,
    lacks,
    queue,
    about,
    el("a", { href: `#/power-up?${new URLSearchParams({ rig: first.name })}` }, "First power-up…"),
  );
}

/** @param {[string, number]} channel Its name has its unit. */
function channelReadout([name, value]) {
  const shown = String(Number(value.toPrecision(4)));
  return el("div", { class: "readout" }, el("dt", {}, name), el("dd", {}, el("data", {}, shown)));
}

/** @param {Rig} rig */
function work({ active_run, queue }) {
  const active = active_run === null ? [] : ["Now: ", runLink(active_run), " "];
  const waiting = queue.flatMap((id) => [runLink(id), " "]);
  return [...active, ...(queue.length ? ["Waiting: ", ...waiting] : ["Nothing is waiting."])];
}

/** @param {Rig} rig */
function describe({ live, profile, board }) {
  const bridge = live && `Bridge ${live.bridge_on ? "on" : "off"}`;
  return [bridge, `Profile ${profile}`, board?.virtual_motor && "Simulated motor"]
    .filter(Boolean)
    .join(" · ");
}
