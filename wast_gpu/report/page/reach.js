// One node as the point of reference: every other is shaded by the chance that its waves reach there.

const SHADES = ["#f3f6fa", "#cfe0f0", "#9dc1e2", "#6a9fcf", "#3d78b3", "#17467d"];
const STEPS = [5, 20, 40, 60, 80]; // percent, between the shades
const shadeOf = (percent) => STEPS.filter((step) => percent >= step).length;
let reaches;

// The land around a point that is nearer to it than to any other: its Voronoi cell, cut to a disc.
function territory([x, y], points, radius) {
  let corners = Array.from({ length: 32 }, (_, i) => [x + radius * Math.cos((i * Math.PI) / 16), y + radius * Math.sin((i * Math.PI) / 16)]);
  for (const [u, v] of points) {
    const apart = Math.hypot(u - x, v - y);
    if (!apart || apart > 2 * radius) continue;
    const beyond = ([p, q]) => (p - (x + u) / 2) * (u - x) + (q - (y + v) / 2) * (v - y);
    corners = corners.flatMap((corner, i, all) => {
      const next = all[(i + 1) % all.length];
      const [here, there] = [beyond(corner), beyond(next)];
      const border = corner.map((value, axis) => value + ((next[axis] - value) * here) / (here - there));
      return [...(here <= 0 ? [corner] : []), ...(here * there < 0 ? [border] : [])];
    });
  }
  return corners;
}

function drawReach(source, reach) {
  const { points, canvas } = stage.scene;
  const radius = Math.min(0.55 * Math.sqrt((canvas[0] * canvas[1]) / points.length), 44);
  const areas = [];
  for (const [node, { x, y, all }] of stage.nodes) {
    const own = node === source;
    const fill = own ? "#ee9a28" : SHADES[shadeOf(reach[node])];
    stage.paintNode(node, { fill, note: own ? "the point of reference" : `reached by ${reach[node]}% of its waves` });
    all.classList.toggle("chosen", own);
    areas.push(svg("polygon", { class: "area", points: territory([x, y], points, radius), fill, "data-node": node }));
  }
  stage.under.replaceChildren(...areas);
  stage.highlight(({ a, b }) => a === source || b === source);
}

async function reachView(source) {
  const n = data.nodes.length;
  const reach = new Uint8Array(await (reaches ??= inflate(data.reach)), source * n, n);
  const others = [...data.nodes.keys()].filter((node) => node !== source).sort((i, j) => reach[j] - reach[i]);
  const range = (step) => (step ? `${STEPS[step - 1]}%+` : `under ${STEPS[0]}%`);
  const line = (node) =>
    html("li", {}, html("b", {}, `${reach[node]}%`), button(data.nodes[node], () => pickNode(node), { class: "link" }));
  const words = [
    html("p", { id: "node-story" }, "A wave that is born in ", html("strong", {}, html("bdi", {}, data.nodes[source])), " reaches each other node with this chance, by any route:"),
    html("p", { class: "key" }, ...SHADES.map((shade, step) => html("span", {}, html("i", { style: `background:${shade}` }), range(step)))),
    html("ol", { id: "reached", class: "ranked" }, ...others.map(line)),
  ];
  return { draw: () => drawReach(source, reach), words, points: () => stage.places([source]) };
}
