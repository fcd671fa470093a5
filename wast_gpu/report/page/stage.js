// The drawing, its controls and the panel beside it. A view of an edge, a node or a trait gives the panel
// its `words`, has a `draw` that marks the drawing, and gives the `points` that the zoom goes towards.

const EDGES = data.edges.map(([a, b, strength, low, high, probability, unsettled, sure]) =>
  ({ a, b, strength, low, high, probability, unsettled, sure }));
const panel = byId("panel");
const atRest = [...panel.childNodes];
const viewport = new Viewport(byId("drawing"));
let stage;
let view = null;
let asked = 0;

function redraw() {
  stage.reset();
  view?.draw();
  viewport.show(view?.points() ?? []);
}

// `from` is the edge whose list the reader came by.
async function show(coming, from = null) {
  const turn = ++asked;
  panel.setAttribute("aria-busy", true);
  const next = await coming;
  if (turn !== asked) return;
  panel.removeAttribute("aria-busy");
  view = next;
  const hadFocus = panel.contains(document.activeElement);
  const back = from ? [button("Back to the edge", () => pickEdge(from))] : [];
  panel.replaceChildren(...(view ? [...view.words, html("p", { class: "ways" }, ...back, button("Clear", clear))] : atRest));
  if (hadFocus) panel.focus({ preventScroll: true });
  redraw();
}

function unlist() {
  byId("trait-list").selectedIndex = -1;
  if (document.activeElement !== byId("node-search")) byId("node-search").value = "";
}

function clear() {
  unlist();
  show(null);
}

function pickEdge(edge) {
  unlist();
  show(edgeView(edge));
}

function pickBand(band) {
  unlist();
  show(bandView(band));
}

function findNode() {
  const query = byId("node-search").value.trim();
  const [node] = search(query, data.nodes);
  if (!query) return show(null);
  if (node !== undefined) return pickNode(node);
  show({ words: [html("p", { id: "no-node" }, "No node matches “", html("bdi", {}, query), "”.")], draw() {}, points: () => [] });
}

function pickNode(node) {
  unlist();
  show(reachView(node));
}

function pickTrait(trait, from = null) {
  byId("trait-search").value = "";
  listTraits(trait);
  if (!from) {
    byId("network").scrollIntoView();
    panel.focus({ preventScroll: true });
  }
  show(traitView(trait), from);
}

function applyThreshold() {
  const least = Number(byId("threshold").value);
  const passes = (link) => link[byId("measure").value] >= least;
  stage.showEdges(EDGES.filter((edge) => passes(edge) || (byId("sure").checked && edge.sure)));
  stage.showBands(data.bands.filter((band) => passes(band) || byId("sure").checked));
  byId("threshold-value").textContent = least.toFixed(2);
  byId("edge-count").textContent = counted(stage.drawn.size, "edge");
  redraw();
}

function setScene() {
  const name = document.querySelector("[name=scene]:checked")?.value ?? "network";
  stage = new Drawing(byId("drawing"), data.scenes[name], { edge: pickEdge, band: pickBand, node: pickNode });
  viewport.replace(stage.svg);
  for (const note of document.querySelectorAll("[data-for]")) note.hidden = note.dataset.for !== name;
  applyThreshold();
}

// Most edges are sure, so the slider would otherwise seem to do nothing.
byId("threshold").addEventListener("input", () => {
  byId("sure").checked = false;
  applyThreshold();
});
byId("sure").addEventListener("change", applyThreshold);
byId("node-search").addEventListener("input", findNode);
byId("measure").addEventListener("change", applyThreshold);
for (const choice of document.querySelectorAll("[name=scene]")) choice.addEventListener("change", setScene);
byId("trait-list").addEventListener("change", (event) => show(traitView(Number(event.target.value))));
byId("trait-search").addEventListener("input", (event) => {
  const [first] = listTraits();
  if (first === undefined || !event.target.value.trim()) return;
  byId("trait-list").value = first;
  show(traitView(first));
});
addEventListener("pick", ({ detail }) => detail.display === "trait" && pickTrait(detail.value));
byId("network").addEventListener("keydown", (event) => event.key === "Escape" && clear());
listTraits();
setScene();
