"use strict";

// Users' names reach the page only through textContent and fillText, so they stay text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const unit = 10 ** data.decimals;
const jobOf = data.jobLengths.flatMap((length, job) => Array(length).fill(job));

const numbers = new Intl.NumberFormat("en", { maximumFractionDigits: 9 });
const time = (ticks) => numbers.format(ticks / unit);
// A value that is not in whole ticks is a float32, and has no more digits than these.
const floats = new Intl.NumberFormat("en", { maximumSignificantDigits: 7 });
const valueOf = (objective) => (ticks) =>
  (Number.isInteger(ticks) ? numbers : floats).format(ticks / 10 ** data.objectiveDecimals[objective]);
const least = (values) => values.reduce((one, other) => Math.min(one, other));
const most = (values) => values.reduce((one, other) => Math.max(one, other));

function add(parent, tag, text = "", attributes = {}) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

// At most about `count` round values from `low` to `high`, no closer than `finest`.
function roundValues(low, high, count, finest) {
  const rough = Math.max((high - low) / Math.max(count, 1), finest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const values = [];
  for (let at = Math.ceil(low / step); at * step <= high; at++) values.push(at * step + 0);
  return values;
}

function showTip(event, lines) {
  const tip = byId("tip");
  tip.replaceChildren();
  for (const line of lines) add(tip, "div", line);
  tip.hidden = false;
  const place = (at, size, room) => (at + 14 + size < room ? at + 14 : Math.max(0, at - 14 - size));
  tip.style.left = tip.style.top = 0;
  const { offsetWidth, offsetHeight } = tip;
  tip.style.left = `${place(event.clientX, offsetWidth, innerWidth)}px`;
  tip.style.top = `${place(event.clientY, offsetHeight, innerHeight)}px`;
}

function hideTip() {
  byId("tip").hidden = true;
}
