// Saves the map as SVG, and the services as CSV.

import { block, blocksOf } from "./format.js";
import { state } from "./state.js";

const LOOKS = [
  "stroke-width",
  "stroke-dasharray",
  "stroke-linecap",
  "stroke-linejoin",
  "opacity",
  "paint-order",
  "font-family",
  "font-size",
  "font-weight",
  "text-anchor",
  "dominant-baseline",
];
const NOT_IN_XML = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g;
const KEEP_URL_MS = 60_000;

function save(text, type, ending) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = `${state.network.name || "twinlight"}${ending}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_URL_MS);
}

/** Drawing programs know no colour that a style sheet has mixed, so it is painted and read back. */
function plainColours() {
  const pixel = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const known = new Map([["none", ["none", 1]]]);
  return (colour) => {
    if (!known.has(colour)) {
      pixel.clearRect(0, 0, 1, 1);
      pixel.fillStyle = colour;
      pixel.fillRect(0, 0, 1, 1);
      const [red, green, blue, alpha] = pixel.getImageData(0, 0, 1, 1).data;
      known.set(colour, [alpha ? `rgb(${red},${green},${blue})` : "none", alpha / 255]);
    }
    return known.get(colour);
  };
}

function styledCopy(element, plain) {
  const style = getComputedStyle(element);
  if (element.tagName !== "title" && style.display === "none") return "";
  const copy = element.cloneNode(false);
  copy.removeAttribute("style");
  copy.append(...[...element.childNodes].map((child) => (child.tagName ? styledCopy(child, plain) : child.data)));
  if (["g", "title"].includes(element.tagName)) return copy;
  for (const paint of ["fill", "stroke"]) {
    const [colour, alpha] = plain(style[paint]);
    copy.setAttribute(paint, colour);
    copy.setAttribute(`${paint}-opacity`, (alpha * style[`${paint}Opacity`]).toFixed(2));
  }
  for (const look of element.tagName === "text" ? LOOKS : LOOKS.slice(0, 5))
    copy.setAttribute(look, style.getPropertyValue(look).replace(/calc\((.*)\)/, "$1"));
  return copy;
}

export function saveMap(map) {
  const { width, height } = map.getBoundingClientRect();
  const plain = plainColours();
  const made = (tag, attributes) => {
    const element = document.createElementNS(map.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  const picture = made("svg", { width, height, viewBox: `0 0 ${width} ${height}` });
  picture.append(
    made("rect", { width, height, fill: plain(getComputedStyle(document.body).backgroundColor)[0] }),
    ...[...map.children].map((layer) => styledCopy(layer, plain)),
  );
  save(new XMLSerializer().serializeToString(picture).replace(NOT_IN_XML, "\ufffd"), "image/svg+xml", ".svg");
}

const COLUMNS = "name source target source_port target_port vlan bidirectional protection state active gbps cost problem";
const PATH_COLUMNS = {
  nodes: (path) => path.nodes.join(" > "),
  fibres: (path) => path.fibres.join("; "),
  channels: (path) => blocksOf(path).map(block).join(" ").replaceAll("λ", "").replaceAll("–", "-"),
};

/** A spreadsheet would run text that begins like a formula. */
function cell(value) {
  const text = typeof value === "string" && /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : String(value ?? "");
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function saveServices(services) {
  const columns = [
    ...COLUMNS.split(" ").map((key) => [key, (service) => service[key]]),
    ...["primary", "backup"].flatMap((role) =>
      Object.entries(PATH_COLUMNS).map(([key, of]) => [`${role}_${key}`, (each) => each[role] && of(each[role])]),
    ),
  ];
  const rows = [columns.map(([title]) => title), ...services.map((each) => columns.map(([, of]) => cell(of(each))))];
  // Without the mark, Excel takes UTF-8 for its own code page.
  save(`\ufeff${rows.map((row) => `${row.join(",")}\r\n`).join("")}`, "text/csv", "-services.csv");
}
