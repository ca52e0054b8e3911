// Finds room for labels: never over a node or another label, and over as little fibre as can be.

import { distance, pointOn } from "./geometry.js";

const CELL = 2;
const SOLID = 255;
const TOO_DEAR = 1e5;
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
  [0.5, -1],
  [-0.5, -1],
  [0.5, 1],
  [-0.5, 1],
];
const CLEAR_MARGIN = 7;
const ruler = document.createElement("canvas").getContext("2d");
const widths = new Map();

/** The width of bold text, which leaves room for either weight. */
export function textWidth(text, size) {
  if (!widths.has(text)) {
    ruler.font = `600 100px ${getComputedStyle(document.body).fontFamily}`;
    widths.set(text, ruler.measureText(text).width / 100);
  }
  return widths.get(text) * size;
}

/** The visible map as a grid of cells, each with a price for covering it. */
export class Room {
  constructor(view, nodes) {
    this.view = view;
    this.columns = Math.ceil(view.width / CELL);
    this.rows = Math.ceil(view.height / CELL);
    this.prices = new Uint8Array(this.columns * this.rows);
    this.nodes = nodes.filter((node) => this.shows(node));
  }

  #cell([x, y]) {
    return [Math.floor((x + this.view.x) / CELL), Math.floor((y + this.view.y) / CELL)];
  }

  #index(column, row) {
    return column >= 0 && row >= 0 && column < this.columns && row < this.rows
      ? row * this.columns + column
      : -1;
  }

  #cellsUnder([x, y], width, height) {
    const [left, top] = this.#cell([x - width / 2, y - height / 2]);
    const [right, bottom] = this.#cell([x + width / 2, y + height / 2]);
    const cells = [];
    for (let row = top; row <= bottom; row++)
      for (let column = left; column <= right; column++) cells.push(this.#index(column, row));
    return cells;
  }

  shows(point) {
    return this.#index(...this.#cell(point)) >= 0;
  }

  occupy(centre, width, height) {
    for (const cell of this.#cellsUnder(centre, width, height)) if (cell >= 0) this.prices[cell] = SOLID;
  }

  trace(curve, price) {
    const steps = Math.min(600, Math.ceil(curve.length / CELL));
    for (let step = 0; step < steps; step++) {
      const cell = this.#index(...this.#cell(pointOn(curve, step / steps)));
      if (cell >= 0) this.prices[cell] = Math.max(this.prices[cell], price);
    }
  }

  #price(centre, width, height) {
    let total = 0;
    for (const cell of this.#cellsUnder(centre, width, height)) {
      total += cell < 0 || this.prices[cell] === SOLID ? TOO_DEAR : this.prices[cell];
    }
    return total;
  }

  #take(places, surcharge, width, height, insist = false) {
    const prices = places.map((place, rank) => this.#price(place, width, height) + surcharge(rank));
    const least = Math.min(...prices);
    if (least >= TOO_DEAR && !insist) return null;
    const centre = places[prices.indexOf(least)];
    this.occupy(centre, width, height);
    return centre;
  }

  /**
   * Takes the cheapest place round a node, and returns its centre. A label that is nearer another node would
   * mislead, so it has no place; `insist` takes the least bad one all the same.
   */
  beside(node, gap, width, height, insist) {
    const places = SIDES.map(([dx, dy]) => {
      const clear = Number.isInteger(dx) && dx && dy ? gap * 0.75 : gap;
      const sideways = Number.isInteger(dx) ? clear + width / 2 : width * 0.7;
      return [node[0] + dx * sideways, node[1] + dy * (clear + height / 2)];
    });
    const rivals = this.nodes.filter((other) => other !== node && distance(other, node) < width + 3 * gap);
    const surcharge = (rank) => {
      const [x, y] = places[rank];
      const apart = (point) =>
        Math.hypot(
          Math.max(0, Math.abs(point[0] - x) - width / 2),
          Math.max(0, Math.abs(point[1] - y) - height / 2),
        );
      const margin = Math.min(...rivals.map(apart)) - apart(node);
      return margin < 0 ? TOO_DEAR : rank / 4 + Math.max(0, CLEAR_MARGIN - margin) * 3;
    };
    return this.#take(places, surcharge, width, height, insist);
  }

  /** Takes the free place on a curve near its middle, and away from crossings. */
  along(curve, width, height) {
    const places = [0.5, 0.4, 0.6, 0.3, 0.7].map((t) => pointOn(curve, t));
    return this.#take(places, (rank) => rank * 6, width, height);
  }
}
