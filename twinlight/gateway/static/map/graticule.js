// The coastline, and lines of latitude and longitude, for a network that has coordinates.

import { h, memo } from "../js/dom.js";

const STEPS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30];
const LEAST_PIXELS_APART = 110;

/** The layout is linear in degrees, so two far-apart nodes give the pixels of every other degree. */
function axisOf(nodes, points, key, axis) {
  const marks = nodes
    .map((node) => ({ degrees: node[key], pixel: points.get(node.name)[axis] }))
    .sort((a, b) => a.pixel - b.pixel);
  const [first, last] = [marks[0], marks.at(-1)];
  const span = key === "lon" ? (last.degrees - first.degrees + 360) % 360 : last.degrees - first.degrees;
  const perDegree = (last.pixel - first.pixel) / span;
  return { perDegree, zero: first.pixel - first.degrees * perDegree };
}

function ticks({ perDegree, zero }, step, from, to) {
  const [low, high] = [from, to].map((pixel) => (pixel - zero) / perDegree / step).sort((a, b) => a - b);
  const count = Math.min(60, Math.floor(high) - Math.ceil(low) + 1);
  return Array.from({ length: count }, (_, place) => (Math.ceil(low) + place) * step).map((degrees) => ({
    degrees,
    pixel: zero + degrees * perDegree,
  }));
}

const worded = (degrees, [below, above]) =>
  `${Number(Math.abs(degrees).toFixed(2))}°${degrees < 0 ? below : degrees > 0 ? above : ""}`;
const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);

const shore = memo((lines, across, down, east, north) =>
  h("path.coast", {
    d: lines
      .map((line) => line.map(([lon, lat]) => `${(east + lon * across).toFixed(1)} ${(north + lat * down).toFixed(1)}`))
      .map((points) => `M${points.join(" ")}`)
      .join(""),
  }),
);

export function graticule(network, { points }, view, coastline) {
  const nodes = [...network.nodes.values()].filter(
    ({ name, lat, lon }) => lat !== null && lon !== null && points.has(name),
  );
  if (nodes.length < 3) return null;
  const [across, down] = [axisOf(nodes, points, "lon", 0), axisOf(nodes, points, "lat", 1)];
  if (![across, down].every(({ perDegree }) => Number.isFinite(perDegree) && perDegree !== 0)) return null;
  const step =
    STEPS.find((degrees) => degrees * Math.abs(down.perDegree) >= LEAST_PIXELS_APART) ?? STEPS.at(-1);
  const [left, top, right, bottom] = [-view.x, -view.y, view.width - view.x, view.height - view.y];
  const meridians = ticks(across, step, left, right);
  const parallels = ticks(down, step, top, bottom).filter(({ degrees }) => Math.abs(degrees) <= 90);
  const lines = [
    ...meridians.map(({ pixel }) => `M${pixel} ${top}V${bottom}`),
    ...parallels.map(({ pixel }) => `M${left} ${pixel}H${right}`),
  ];
  return h(
    "g.graticule",
    { "aria-hidden": true },
    h("path", { d: lines.join("") }),
    coastline.length > 0 && shore(coastline, across.perDegree, down.perDegree, across.zero, down.zero),
    meridians
      .filter(({ pixel }) => pixel > left + 40 && pixel < right - 90)
      .map(({ degrees, pixel }) => h("text", { x: pixel + 4, y: top + 10 }, worded(wrapped(degrees), "WE"))),
    parallels
      .filter(({ pixel }) => pixel > top + 30 && pixel < bottom - 4)
      .map(({ degrees, pixel }) => h("text", { x: left + 5, y: pixel - 8 }, worded(degrees, "SN"))),
  );
}
