// Tables that sort, filter and turn pages, so that only a few rows are ever in the document.
// Here and in the other scripts, users' text goes in as text nodes and never as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

function button(text, action, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", action);
  return element;
}

// For searching: "loyop" finds "Löyöp".
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const foldedTexts = new WeakMap();

// The indices of the texts that hold every word of the query, in any order. A dash parts words as a space does.
// Whole words rank above beginnings of words, and those above the rest: "ear" finds ear, earth and then fear.
function search(query, texts) {
  const asked = fold(query).trim();
  if (!asked) return [...texts.keys()];
  if (!foldedTexts.has(texts)) foldedTexts.set(texts, texts.map(fold));
  const [starts, ends] = ["(?<![\\p{L}\\p{N}])", "(?![\\p{L}\\p{N}])"];
  const pattern = (before, text, after) => new RegExp(before + text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&") + after, "u");
  const words = asked.match(/[^\s\p{Pd}]+/gu) ?? [asked];
  const merits = [
    ...words.flatMap((word) => [pattern(starts, word, ""), pattern(starts, word, ends)]),
    pattern("^", asked, ends),
    pattern("^", asked, "$"),
  ];
  const found = [];
  foldedTexts.get(texts).forEach((text, index) => {
    if (!words.every((word) => text.includes(word))) return;
    found.push({ index, merit: merits.filter((merit) => merit.test(text)).length });
  });
  return found.sort((one, other) => other.merit - one.merit).map(({ index }) => index);
}

const whole = (value) => Math.round(value).toLocaleString("en");
const figure = (value) => (Math.abs(value) >= 999.5 ? whole(value) : value ? value.toPrecision(3) : "0");
const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const collator = new Intl.Collator("en", { numeric: true });

function bar(column, row) {
  const at = (value) => `${100 * value}%`;
  const value = column.values[row];
  const [low, high] = column.low ? [column.low[row], column.high[row]] : [0, value];
  const track = html("span", { class: "track" }, html("i", { style: `left:${at(low)};width:${at(high - low)}` }));
  if (column.low) track.append(html("b", { style: `left:${at(value)}` }));
  return html("span", {}, value.toFixed(2), track);
}

const CELLS = {
  text: (value) => html("bdi", {}, value),
  long: (value) => html("div", { title: value }, value),
  trait: (value) => button(data.traits.names[value], null),
  link: (value) => button(value, null),
  share: (value) => value.toFixed(2),
  fine: (value) => value.toFixed(3),
  tenths: (value) => value.toFixed(1),
  number: figure,
  whole,
  bar: (_, column, row) => bar(column, row),
};

// A click on a trait or a link is the window's event "pick", for the scripts of a section.
function cell(table, column, row) {
  const value = column.values[row];
  if (value === null) return html("td", { class: column.display }, "–");
  const poor = column.poor?.[row] ? " poor" : "";
  const element = html("td", { class: column.display + poor }, CELLS[column.display](value, column, row));
  const detail = { table, display: column.display, row, value };
  element.querySelector("button")?.addEventListener("click", () => dispatchEvent(new CustomEvent("pick", { detail })));
  return element;
}

function showTable(holder) {
  const { columns, page } = data.tables[holder.dataset.table];
  const worded = (column) => ["text", "long", "trait", "link"].includes(column.display);
  const key = (column, row) => (column.display === "trait" ? data.traits.names[column.values[row]] : column.values[row]);
  const unsettled = columns.find((column) => column.unsettled)?.unsettled ?? [];
  const body = html("tbody");
  const query = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter the table" });
  const onlyUnsettled = html("input", { type: "checkbox", class: "only-unsettled" });
  const place = html("span", { "aria-live": "polite" });
  const earlier = button("Previous", () => turn(first - page));
  const later = button("Next", () => turn(first + page));
  const texts = columns[0].values.map((_, row) => columns.filter(worded).map((column) => key(column, row)).join(" "));
  let rows;
  let first = 0;
  let order = null; // compares two rows, once the reader has chosen a column

  function turn(to) {
    first = to;
    const shown = rows.slice(first, first + page);
    const line = (row) => html("tr", {}, ...columns.map((column) => cell(holder.dataset.table, column, row)));
    const none = html("tr", {}, html("td", { class: "text", colspan: columns.length }, "No row matches."));
    body.replaceChildren(...(rows.length ? shown.map(line) : [none]));
    place.textContent = rows.length ? `${whole(first + 1)}–${whole(first + shown.length)} of ${whole(rows.length)}` : "No match";
    earlier.disabled = first === 0;
    later.disabled = first + page >= rows.length;
  }

  function filter() {
    rows = search(query.value, texts).filter((row) => !onlyUnsettled.checked || unsettled[row]);
    if (order) rows.sort(order);
    turn(0);
  }

  function sort(column, head) {
    const before = head.getAttribute("aria-sort");
    const ascending = before ? before === "descending" : worded(column);
    for (const other of heads) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    const compare = worded(column) ? collator.compare : (x, y) => x - y;
    order = (i, j) => {
      const [x, y] = [key(column, i), key(column, j)];
      return x === null || y === null ? (x === null) - (y === null) : (ascending ? 1 : -1) * compare(x, y);
    };
    filter();
  }

  const heads = columns.map((column) => {
    const head = html("th", { class: column.display, scope: "col" }, button(column.label, () => sort(column, head)));
    return head;
  });
  query.addEventListener("input", filter);
  onlyUnsettled.addEventListener("change", filter);
  const waiting = unsettled.filter(Boolean).length;
  if (waiting) holder.append(html("label", {}, onlyUnsettled, ` List only the ${whole(waiting)} that ${waiting > 1 ? "have" : "has"} not settled`));
  holder.append(html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, ...heads)), body)));
  if (texts.length > page) holder.append(html("div", { class: "tools" }, query, place, earlier, later));
  filter();
}

document.querySelectorAll("[data-table]").forEach(showTable);
