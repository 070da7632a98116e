// Helpers for the page's scripts, which are joined into one.
// Strings only ever become text nodes, so nothing that a user wrote is read as HTML.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function button(text, onclick, className = "") {
  return element("button", { type: "button", onclick, className }, text);
}

const byId = (id) => document.getElementById(id);

// The map, if the page has one: `has(id, sort)` and `find([[id, sort], ...], origin)`.
let finder = null;
