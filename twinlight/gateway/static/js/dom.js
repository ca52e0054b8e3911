// Describes elements as plain objects, and changes the page only where it differs, so that focus and
// scrolling survive an update. Strings only ever become text nodes and attribute values.

const SVG = "http://www.w3.org/2000/svg";
const LIVE_PROPERTIES = new Set(["value", "checked", "selected"]);
const described = new WeakMap();

const flatten = (children) =>
  children
    .flat(Infinity)
    .filter((child) => child !== null && child !== undefined && child !== false && child !== "")
    .map((child) => (typeof child === "object" ? child : { tag: "#text", props: {}, text: String(child) }));

/** `h("p.note", props, ...children)`; props may be left out. `key` gives a list item its identity. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const hasProps = rest[0]?.constructor === Object && !rest[0].tag;
  const props = hasProps ? { ...rest.shift() } : {};
  props.class = [...classes, props.class].flat(2).filter(Boolean).join(" ") || null;
  return { tag, props, children: flatten(rest) };
}

function setProperty(element, name, value) {
  if (name === "key") return;
  if (name.startsWith("on")) element[name] = value ?? null;
  else if (LIVE_PROPERTIES.has(name)) element[name] = value ?? "";
  else if (name.startsWith("--")) element.style.setProperty(name, value ?? "");
  else if (name.startsWith("aria-") && typeof value === "boolean") element.setAttribute(name, value);
  else if (value === null || value === undefined || value === false) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? "" : value);
}

function patch(node, next) {
  const old = described.get(node) ?? { props: {} };
  if (old === next) return;
  described.set(node, next);
  if (next.tag === "#text") {
    if (old.text !== next.text) node.data = next.text;
    return;
  }
  for (const name in old.props) if (!(name in next.props)) setProperty(node, name, null);
  for (const name in next.props)
    if (next.props[name] !== old.props[name]) setProperty(node, name, next.props[name]);
  arrange(node, next.children);
}

function create(parent, { tag }) {
  if (tag === "#text") return document.createTextNode("");
  return tag === "svg" || parent.namespaceURI === SVG
    ? document.createElementNS(SVG, tag)
    : document.createElement(tag);
}

const identity = ({ tag, props }) => `${tag} ${props.key ?? ""}`;

function arrange(parent, children) {
  const spare = new Map();
  for (const node of [...parent.childNodes].reverse()) {
    const name = identity(described.get(node));
    if (!spare.has(name)) spare.set(name, []);
    spare.get(name).push(node);
  }
  const nodes = children.map((child) => spare.get(identity(child))?.pop() ?? create(parent, child));
  for (const unused of spare.values()) for (const node of unused) node.remove();
  let here = parent.firstChild;
  nodes.forEach((node, place) => {
    patch(node, children[place]);
    if (node === here) here = here.nextSibling;
    else parent.insertBefore(node, here);
  });
}

export const render = (parent, ...children) => arrange(parent, flatten(children));

/** Remembers the last result of a costly function, for as long as its arguments stay the same objects. */
export function memo(compute) {
  let inputs, result;
  return (...given) => {
    if (!inputs || given.some((value, place) => value !== inputs[place])) result = compute(...given);
    inputs = given;
    return result;
  };
}
