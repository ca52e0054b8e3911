// Where nodes and fibres lie, in pixels. A fibre bends to clear its parallel twins and other nodes.

import { memo } from "../js/dom.js";

const BENDS = [0, 0.07, -0.07, 0.14, -0.14, 0.22, -0.22];
const PARALLEL_BEND = 0.22;
const SAMPLES = 24;
const MOST_NODES_TO_CLEAR = 120;

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

function curveOf(a, b, bend) {
  const control = [(a[0] + b[0]) / 2 - (b[1] - a[1]) * bend, (a[1] + b[1]) / 2 + (b[0] - a[0]) * bend];
  return { a, b, control, length: distance(a, b) };
}

export function pointOn({ a, b, control }, t) {
  return [0, 1].map((axis) => (1 - t) ** 2 * a[axis] + 2 * t * (1 - t) * control[axis] + t ** 2 * b[axis]);
}

const pair = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
export const translate = (point) => `translate(${pair(point)})`;
export const reversed = (curve) => ({ ...curve, a: curve.b, b: curve.a });
export const outline = ({ a, b, control }) => `M${pair(a)}Q${pair(control)} ${pair(b)}`;

const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
const flipped = ([x, y], scale) => [x * scale, -y * scale];

function clearestBend(a, b, others, wanted) {
  const clearance = (bend) => {
    const curve = curveOf(a, b, bend);
    const along = Array.from({ length: SAMPLES }, (_, step) => pointOn(curve, (step + 0.5) / SAMPLES));
    return Math.min(
      wanted,
      ...others.map((other) => Math.min(...along.map((point) => distance(point, other)))),
    );
  };
  if (clearance(0) >= wanted) return 0;
  const clearances = BENDS.map(clearance);
  return BENDS[clearances.indexOf(Math.max(...clearances))];
}

/** Depends on the layout alone, so that fibres keep their shape as loads and the zoom change. */
function bendsOf(positions, fibres) {
  const at = new Map([...positions].map(([name, point]) => [name, flipped(point, 1)]));
  const wanted = median(fibres.map(({ a, b }) => distance(at.get(a), at.get(b)))) / 7;
  const bundles = new Map();
  for (const fibre of fibres) {
    const ends = JSON.stringify([fibre.a, fibre.b].sort());
    bundles.set(ends, [...(bundles.get(ends) ?? []), fibre]);
  }
  const bends = new Map();
  for (const bundle of bundles.values()) {
    bundle.forEach(({ name, a, b }, place) => {
      if (bundle.length > 1) {
        bends.set(name, (place - (bundle.length - 1) / 2) * PARALLEL_BEND * (a < b ? 1 : -1));
      } else if (at.size <= MOST_NODES_TO_CLEAR) {
        const others = [...at].filter(([node]) => node !== a && node !== b).map(([, point]) => point);
        bends.set(name, clearestBend(at.get(a), at.get(b), others, wanted));
      }
    });
  }
  return bends;
}

let bent = { positions: null };

export const geometryOf = memo((network, positions, scale) => {
  const fibres = [...network.fibres.values()].filter(({ a, b }) => positions.has(a) && positions.has(b));
  if (bent.positions !== positions) bent = { positions, bends: bendsOf(positions, fibres) };
  const points = new Map(
    [...positions]
      .filter(([name]) => network.nodes.has(name))
      .map(([name, point]) => [name, flipped(point, scale)]),
  );
  const curves = new Map(
    fibres.map(({ name, a, b }) => [name, curveOf(points.get(a), points.get(b), bent.bends.get(name) ?? 0)]),
  );
  const spacing = median([...curves.values()].map((curve) => curve.length)) ?? 100;
  return { points, curves, spacing, radius: Math.min(7, Math.max(2.5, spacing / 13)) };
});
