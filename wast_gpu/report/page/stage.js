// The drawing, its controls and the panel beside it. A view of an edge, a node or a trait gives the panel
// its `words`, and has a `draw` that marks the drawing.

const EDGES = data.edges.map(([a, b, strength, low, high, probability, unsettled]) =>
  ({ a, b, strength, low, high, probability, unsettled }));
const panel = byId("panel");
const atRest = [...panel.childNodes];
const viewport = new Viewport(byId("drawing"));
let stage;
let view = null;
let asked = 0;

function redraw() {
  stage.reset();
  view?.draw();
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
}

function clear() {
  unlist();
  show(null);
}

function pickEdge(edge) {
  unlist();
  show(edgeView(edge));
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
  const shown = EDGES.filter((edge) => edge[byId("measure").value] >= least);
  stage.showEdges(shown);
  byId("threshold-value").textContent = least.toFixed(2);
  byId("edge-count").textContent = counted(stage.drawn.size, "edge");
  redraw();
}

function setScene() {
  const name = document.querySelector("[name=scene]:checked")?.value ?? "network";
  stage = new Drawing(byId("drawing"), data.scenes[name], { edge: pickEdge, node: pickNode });
  viewport.replace(stage.svg);
  for (const note of document.querySelectorAll("[data-for]")) note.hidden = note.dataset.for !== name;
  applyThreshold();
}

byId("threshold").addEventListener("input", applyThreshold);
byId("measure").addEventListener("change", applyThreshold);
for (const choice of document.querySelectorAll("[name=scene]")) choice.addEventListener("change", setScene);
byId("trait-list").addEventListener("change", (event) => show(traitView(Number(event.target.value))));
byId("trait-search").addEventListener("input", (event) => {
  const [first] = listTraits();
  if (first === undefined || !event.target.value.trim()) return;
  byId("trait-list").value = first;
  show(traitView(first));
});
addEventListener("pick", ({ detail }) => detail.kind === "trait" && pickTrait(detail.value));
byId("network").addEventListener("keydown", (event) => event.key === "Escape" && clear());
listTraits();
setScene();
