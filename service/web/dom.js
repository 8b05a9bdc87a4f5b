// Making elements. Strings become text nodes, so nobody's text is ever parsed as markup.

export const byId = (id) => document.getElementById(id);

export const html = (tag, ...rest) => filled(document.createElement(tag), ...rest);

export const svg = (tag, ...rest) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);

/** A term and its value, for a <dl>. */
export const fact = (term, ...value) =>
  html("div", {}, html("dt", {}, term), html("dd", {}, ...value));

/** Screen readers announce a live region whenever it is written, changed or not. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Make these the children. Those that are in place already stay there, and keep the focus. */
export function arrange(parent, children) {
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  for (const [index, child] of children.entries()) {
    if (parent.children[index] !== child)
      parent.insertBefore(child, parent.children[index] ?? null);
  }
}

function filled(element, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.filter(Boolean));
  return element;
}
