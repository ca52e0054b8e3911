// The request being planned, and the answers to its variants, kept for comparison.

import { post } from "./api.js";
import { state, update } from "./state.js";

export const ALGORITHMS = {
  optimal: "The least cost, with proof",
  "optimal-load": "The least load, then the least cost",
  compact: "Keeps spectrum usable for later services",
  approx: "The paper's §3.3",
  "min-load": "The paper's §4.1",
  "load-cost": "The paper's §4.2",
  ilp: "The paper's integer program; slow",
  "two-step": "Baseline: the shortest path, then another",
  "ksp-ff": "Baseline without a backup: five routes, first fit",
};

const WITHOUT_VIA = ["approx", "min-load", "load-cost"];

/** With those that the operator has loaded. */
export const algorithms = () => state.status?.algorithms ?? Object.keys(ALGORITHMS);

/** Names with commas between them, unless the whole text is one name. */
const namesIn = (text, known) =>
  known.has(text)
    ? [text]
    : text
        .split(",")
        .map((name) => name.trim())
        .filter(Boolean);

const variantOf = ({ algorithm, disjoint, protection }) => `${algorithm} ${disjoint} ${protection}`;

const wantsBackup = ({ protection }) => protection === "dedicated" || protection === "shared";
export const currentPreview = () =>
  state.previews.find((preview) => preview.variant === variantOf(state.request));
export const hasBothEnds = () =>
  [state.request.source, state.request.target].every((end) => state.network.nodes.has(end));

export const requestKeys = ({ gbps, via, apart, ...request }) => ({
  ...request,
  via: namesIn(via, state.network.nodes),
  apart_from: namesIn(apart, state.services),
  ...(gbps !== "" && state.network.optics && { gbps: Number(gbps) }),
  disjoint: request.disjoint.split("+"),
  bidirectional: !state.extras.oneWay,
});

async function preview(request) {
  const variant = variantOf(request);
  const earlier = state.previews.find((known) => known.variant === variant);
  const asked = { ...earlier, variant, request, pending: true };
  const swap = (old, next) =>
    update({ previews: state.previews.map((known) => (known === old ? next : known)) });
  if (earlier) swap(earlier, asked);
  else update({ previews: [...state.previews, asked] });
  const outcome = await post("compute", requestKeys(request)).then(
    (answer) => ({ answer }),
    (error) => ({ error: error.message }),
  );
  // If the ends have changed meanwhile, `asked` is gone and so is this answer.
  swap(asked, { variant, request, ...outcome });
}

export function plan(changes) {
  const request = { ...state.request, ...changes };
  if (request.algorithm === "ksp-ff" && wantsBackup(request)) {
    Object.assign(request, changes.algorithm ? { protection: "none" } : { algorithm: "optimal" });
  }
  const sameEnds = ["source", "target", "gbps", "via", "apart"].every((key) => request[key] === state.request[key]);
  update({ request, selection: { kind: "plan" }, tab: "inspector", previews: sameEnds ? state.previews : [] });
  if (hasBothEnds() && !currentPreview()) preview(request);
}

export function pickNode(name) {
  const { source, target } = state.request;
  const awaitsTarget = state.selection.kind === "plan" && state.network.nodes.has(source) && !target;
  if (!awaitsTarget) plan({ source: name, target: "" });
  else plan(name === source ? { source: "" } : { target: name });
}

export const clearPlan = () => plan({ source: "", target: "" });

export function compareAlgorithms() {
  const quick = algorithms().filter(
    (name) => name !== "ilp" && !(state.request.via && WITHOUT_VIA.includes(name)),
  );
  for (const algorithm of quick.filter((name) => name !== "ksp-ff" || !wantsBackup(state.request))) {
    preview({ ...state.request, algorithm });
  }
}

/** The network has changed, so the other variants' answers no longer compare. */
export function refreshPreview() {
  const current = currentPreview();
  if (state.selection.kind !== "plan" || !hasBothEnds()) return update({ previews: [] });
  update({ previews: current ? [current] : [] });
  if (!(current?.pending && current.request.algorithm === "ilp")) preview(state.request);
}
