// The links across the tree and on the map, and the panel that says what the chosen link or node borrowed.

const { scenes, links, nodes, loan } = data.contact;
const panel = byId("panel");
const introduction = [...panel.childNodes];
const viewport = new Viewport(byId("drawing"));
let scene = scenes.tree;
let chosen = null; // { link } or { node }, by its number
document.documentElement.style.setProperty("--loan", loan);

function clickable(attributes, label, choice, ...children) {
  const element = svg("g", { ...attributes, role: "button", tabindex: 0, "aria-label": label }, svg("title", {}, label), ...children);
  element.addEventListener("click", (event) => {
    event.stopPropagation();
    choose(choice);
  });
  element.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    choose(choice);
  });
  return element;
}

function drawArrow({ link, line, head, width, sure }) {
  return clickable(
    { class: sure ? "loans" : "loans pale", "data-link": link },
    links[link].sentence,
    { link },
    svg("polyline", { class: "grip", points: [...line, ...head.slice(0, 1)].join(" ") }),
    svg("polyline", { points: line.join(" "), "stroke-width": width }),
    svg("polygon", { points: head.join(" ") }),
  );
}

function drawNode({ node, at, label, labelAt, side }) {
  const place = { x: labelAt[0], y: labelAt[1] + 0.34 * scene.fontSize, "text-anchor": ["start", "middle", "end"][side + 1] };
  return clickable(
    { class: "node", "data-node": node },
    nodes[node].name,
    { node },
    svg("circle", { cx: at[0], cy: at[1], r: scene.radius, fill: nodes[node].colour }),
    svg("text", { class: "label", "font-size": scene.fontSize, ...place }, label),
  );
}

function draw() {
  const [width, height] = scene.canvas;
  const drawing = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, style: "font-family: var(--sans)" },
    ...(scene === scenes.map ? [svg("rect", { class: "sea", width, height })] : []),
    ...scene.shores.map(([ring, land]) => svg("polygon", { class: land ? "land" : "sea", points: ring.join(" ") })),
    ...scene.branches.map((branch) => svg("polyline", { class: "branch", points: branch.join(" ") })),
    ...scene.arrows.map(drawArrow),
    ...scene.nodes.map(drawNode),
  );
  drawing.addEventListener("click", () => choose(null));
  // The whole of a small tree is in sight at once. A large one keeps its names legible, and the page scrolls.
  byId("drawing").style.maxWidth = `max(${1.3 * width}px, ${(78 * width) / height}vh)`;
  viewport.replace(drawing);
  highlight();
}

function highlight() {
  const touches = (link) => link === chosen?.link || links[link].sides.flat().includes(chosen?.node);
  const lit = chosen?.link === undefined ? [chosen?.node] : links[chosen.link].sides.flat();
  const { drawing } = viewport;
  drawing.classList.toggle("focused", chosen !== null);
  for (const arrow of drawing.querySelectorAll(".loans")) arrow.classList.toggle("near", touches(Number(arrow.dataset.link)));
  for (const node of drawing.querySelectorAll(".node")) node.classList.toggle("near", lit.includes(Number(node.dataset.node)));
  viewport.show(scene.nodes.filter(({ node }) => lit.includes(node)).map(({ at }) => at));
}

const ranked = (rows) => html("ul", { class: "ranked" }, ...rows.map(([figure, ...rest]) => html("li", {}, html("b", {}, figure), html("span", {}, ...rest))));

function listLoans({ loans, more }) {
  if (!loans.length) return [html("p", {}, "No single trait is likely to be a loan.")];
  const row = ([trait, word, chance]) => [chance.toFixed(2), html("bdi", {}, trait), ...(word ? [" ", html("i", {}, html("bdi", {}, word))] : [])];
  const rest = more ? `, and ${whole(more)} less likely ones are not listed` : "";
  return [html("p", {}, `These are the likeliest loans, with their probabilities${rest}.`), ranked(loans.map(row))];
}

function describeNode(node) {
  const share = node.ones ? `${Math.round((100 * node.borrowed) / node.ones)}%` : "none";
  const opening = html("p", {}, html("b", {}, node.name), ` borrowed ${share} of its ${counted(node.ones, "trait")}, itself or through its ancestors.`);
  const donors = [html("p", {}, "So many came from each of its main donors:"), ranked(node.donors.map(([name, traits]) => [whole(traits), name]))];
  return [opening, ...(node.donors.length ? donors : []), ...listLoans(node)];
}

function choose(choice) {
  chosen = choice;
  const link = links[choice?.link];
  const told = link ? [html("p", {}, html("b", {}, link.sentence)), ...listLoans(link)] : choice && describeNode(nodes[choice.node]);
  panel.replaceChildren(...(told ? [...told, button("Clear", () => choose(null))] : introduction));
  highlight();
}

for (const radio of document.querySelectorAll("input[name=scene]")) {
  radio.addEventListener("change", () => {
    scene = scenes[radio.value];
    for (const note of document.querySelectorAll("[data-for]")) note.hidden = note.dataset.for !== radio.value;
    draw();
  });
}
addEventListener("pick", ({ detail }) => {
  if (detail.table !== "links") return;
  choose({ link: detail.row });
  byId("top").scrollIntoView();
});
draw();
