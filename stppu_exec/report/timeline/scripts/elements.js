// Makes elements. Users' text only ever becomes text nodes, with control characters spelled out.
"use strict";

const byId = (id) => document.getElementById(id);
const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const printable = (text) => text.replace(/(?!\n)[\p{Cc}\p{Cf}\p{Cs}]/gu, (c) => `\\u${c.codePointAt(0).toString(16).padStart(4, "0")}`);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean).map((child) => (typeof child === "string" ? printable(child) : child)));
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Children that have not changed are left alone, so that selected text stays selected.
function setChildren(parent, children) {
  children.forEach((child, place) => {
    const old = parent.childNodes[place];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function setText(parent, text) {
  setChildren(parent, [document.createTextNode(printable(text))]);
}

function fillTable(id, rows) {
  byId(id).hidden = !rows.length;
  const lines = rows.map(({ cells, late }) => element("tr", late ? "late" : "", ...cells.map((cell) => element("td", "", cell))));
  setChildren(byId(id).querySelector("tbody"), lines);
}

function factLine([label, text]) {
  return element("div", "fact", element("span", "note", label), " ", element("span", "", text));
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}
