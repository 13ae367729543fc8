// Building and updating elements. Strings only ever become text nodes, so no name can become markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value == null) continue;
    element.setAttribute(name, typeof value === "number" ? +value.toFixed(2) : value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const note = (...children) => html("p", { class: "note" }, children);

/** A sentence from the controller, with its `commands` set as code. */
export const sentence = (text) =>
  text.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));

/** Make `parent` hold `content`, changing only what differs, so that focus, typing and scrolling survive. */
export function show(parent, content) {
  adopt(parent, html("div", {}, content));
}

function adopt(parent, model) {
  const [present, wanted] = [[...parent.childNodes], [...model.childNodes]];
  wanted.forEach((node, index) => (present[index] ? update(present[index], node) : parent.append(node)));
  present.slice(wanted.length).forEach((node) => node.remove());
}

function update(node, model) {
  if (node.isEqualNode(model)) return;
  if (node.nodeName !== model.nodeName || node.nodeType !== Node.ELEMENT_NODE) return node.replaceWith(model);
  for (const name of node.getAttributeNames()) if (!model.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of model.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  adopt(node, model);
}
