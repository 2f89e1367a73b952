// Describes a page as plain objects, and changes the document only where it differs. So focus, scrolling and
// half-typed text outlive each event. A string always becomes a text node: users' text cannot become markup.

const SVG = "http://www.w3.org/2000/svg";
const drawn = Symbol("drawn");

/**
 * Describes an element. `key` identifies it among its siblings, `css` holds style properties, and `on…` are
 * handlers. An attribute or a child that is null, undefined or false is left out.
 */
export function h(tag, attributes, ...children) {
  return { tag, attributes: attributes ?? {}, children };
}

export function classes(...names) {
  return names.filter(Boolean).join(" ");
}

/** Makes the children of `parent` those described. */
export function render(parent, ...children) {
  const before = parent[drawn]?.nodes;
  const nodes = new Map();
  const visit = (child, position) => {
    if (Array.isArray(child)) return child.forEach((each, index) => visit(each, `${position}.${index}`));
    if (child === null || child === undefined || child === false || child === "") return;
    let key = child.attributes?.key === undefined ? position : `=${child.attributes.key}`;
    while (nodes.has(key)) key += "+";
    nodes.set(key, child.tag ? element(parent, before?.get(key), child) : text(before?.get(key), `${child}`));
  };
  children.forEach(visit);
  before?.forEach((node, key) => nodes.get(key) !== node && node.remove());
  let next = parent.firstChild;
  for (const node of nodes.values()) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
  (parent[drawn] ??= {}).nodes = nodes;
}

function text(node, content) {
  if (node?.nodeType !== Node.TEXT_NODE) return document.createTextNode(content);
  if (node.data !== content) node.data = content;
  return node;
}

function element(parent, node, { tag, attributes, children }) {
  if (node?.[drawn]?.tag !== tag) {
    const inSvg = tag === "svg" || parent.namespaceURI === SVG;
    node = inSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
    node[drawn] = { tag, attributes: {} };
  }
  // A list's value can be set only once it has its options.
  if (children.length || node[drawn].nodes) render(node, ...children);
  const old = node[drawn].attributes;
  for (const name in old) if (!(name in attributes)) set(node, name, null);
  for (const name in attributes) if (attributes[name] !== old[name]) set(node, name, attributes[name]);
  node[drawn].attributes = attributes;
  return node;
}

function set(node, name, value) {
  if (name === "key") return;
  if (name === "css") for (const property in value) node.style.setProperty(property, value[property]);
  else if (name.startsWith("on") || name === "checked") node[name] = value;
  else if (name === "value") node.value = value ?? "";
  else if (value === null || value === undefined || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

/** Returns a function that has `draw` called before the next frame, once however often it is asked. */
export function oncePerFrame(draw) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      draw();
    });
  };
}

export function field(label, control, kind) {
  return h("label", { class: classes("field", kind) }, h("span", null, label), control);
}

/** A list of names and values, without the pairs that have no value. */
export function facts(pairs) {
  return h(
    "dl",
    null,
    pairs.filter(([, text]) => text).map(([name, text]) => [h("dt", null, name), h("dd", null, text)]),
  );
}

export function chip(content, kind = "plain") {
  return h("span", { class: `chip ${kind}` }, content);
}

/** A form whose `submit` is given its values. */
export function form(attributes, submit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(new FormData(event.target, event.submitter), event.target);
  };
  return h("form", { ...attributes, autocomplete: "off", onsubmit }, ...children);
}
