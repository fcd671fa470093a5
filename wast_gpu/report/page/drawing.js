// Draws a scene that was laid out in Python.

const edgeName = ({ a, b }) => `${data.nodes[a]} – ${data.nodes[b]}`;
const interval = ({ strength, low, high }) => `${strength.toFixed(2)} (${low.toFixed(2)} to ${high.toFixed(2)})`;

function backdrop({ rings, meridians, parallels, bar: [length, text], moves }, width, height) {
  const rule = { stroke: "#fff", "stroke-width": 0.6 };
  const named = (x, y, name, more = {}) => svg("text", { x, y, class: "degree", ...more }, name);
  return svg(
    "g",
    {},
    svg("rect", { width, height, fill: data.colours.sea }),
    ...rings.map(([points, land]) => {
      const fill = land ? data.colours.land : data.colours.sea;
      return svg("polygon", { points, fill, stroke: fill, "stroke-width": 0.4 });
    }),
    ...meridians.flatMap(([x, name]) => [svg("path", { d: `M${x} 0V${height}`, ...rule }), named(x + 2, 9, name)]),
    ...parallels.flatMap(([y, name]) => [svg("path", { d: `M0 ${y}H${width}`, ...rule }), named(3, y - 2, name)]),
    svg("path", { d: `M10 ${height - 11}v3h${length}v-3`, fill: "none", stroke: "#1d2733", "stroke-width": 0.8 }),
    named(10 + length / 2, height - 11, text, { "text-anchor": "middle" }),
    ...moves.flatMap(([[cx, cy], to]) => [
      svg("path", { d: `M${cx} ${cy}L${to}`, stroke: "#5f6b78", "stroke-width": 0.4 }),
      svg("circle", { cx, cy, r: 0.9 }),
    ]),
  );
}

class Drawing {
  // actions: what to do with an `edge`, a `band` or a `node` that the reader chooses.
  constructor(holder, scene, actions) {
    const [width, height] = scene.canvas;
    this.scene = scene;
    this.actions = actions;
    this.at = new Map(scene.nodes.map((node, index) => [node, index]));
    this.under = svg("g");
    this.bands = svg("g");
    this.edges = svg("g");
    this.over = svg("g");
    this.nodes = new Map(scene.nodes.map((node, index) => [node, this.node(node, index)]));
    this.svg = svg(
      "svg",
      { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": holder.dataset.label },
      ...(scene.backdrop ? [backdrop(scene.backdrop, width, height)] : []),
      this.under,
      this.bands,
      this.edges,
      this.over,
      ...scene.leaders.map(([from, to]) => svg("path", { class: "leader", d: `M${from}L${to}` })),
      ...[...this.nodes.values()].map((node) => node.all),
    );
    // The font that the labels were measured in, or else a narrow one.
    this.svg.style.fontFamily = `"${data.font}", Arial, Helvetica, sans-serif`;
    // It ends within the screen, unless its names would then be too small to read.
    holder.style.maxWidth = `max((100vh - 16.5rem) * ${width / height}, ${(10 * width) / scene.fontSize}px)`;
    choosable(new Map([...this.nodes].map(([node, { all }]) => [node, all])), actions.node);
  }

  node(node, index) {
    const [x, y] = this.scene.points[index];
    const [labelX, labelY, side] = this.scene.anchors[index];
    const size = this.scene.fontSize;
    const disc = svg("circle", { cx: x, cy: y, r: data.radius });
    const mark = svg("text", { x, y: y + 2.2, class: "mark" });
    const title = svg("title");
    const anchor = ["start", "middle", "end"][side + 1];
    const place = { x: labelX, y: labelY + 0.34 * size, "font-size": size, "text-anchor": anchor };
    const label = svg("text", { class: "label", ...place }, this.scene.labels[index]);
    return { disc, mark, title, x, y, all: svg("g", { class: "node" }, title, label, disc, mark) };
  }

  // The points of those nodes that are on this drawing.
  places(nodes) {
    return nodes.filter((node) => this.at.has(node)).map((node) => this.scene.points[this.at.get(node)]);
  }

  // The start, control and end points of an edge, or null if one of its nodes is not on this drawing.
  curve(a, b) {
    const [i, j] = [this.at.get(a), this.at.get(b)];
    if (i === undefined || j === undefined) return null;
    const [start, end] = [this.scene.points[i], this.scene.points[j]];
    const control = this.scene.controls[`${Math.min(i, j)} ${Math.max(i, j)}`];
    return [start, control ?? [(start[0] + end[0]) / 2, (start[1] + end[1]) / 2], end];
  }

  // An edge shows its 90% interval: a dark core as wide as the low end, in a pale line as wide as the high end.
  showEdges(edges) {
    this.drawn = new Map();
    for (const edge of edges) {
      const curve = this.curve(edge.a, edge.b);
      if (!curve) continue;
      const d = `M${curve[0]}Q${curve[1]} ${curve[2]}`;
      const line = (part, strength) => svg("path", { class: part, d, "stroke-width": 0.4 + 3.8 * strength });
      const name = `${edgeName(edge)}: strength ${interval(edge)}${edge.unsettled ? ", not settled" : ""}`;
      const all = svg(
        "g",
        { class: edge.unsettled ? "edge unsettled" : "edge", "aria-label": name },
        svg("title", {}, name),
        svg("path", { class: "grip", d }),
        line("most", edge.high),
        ...(edge.low >= 0.02 ? [line("least", edge.low)] : []),
      );
      this.drawn.set(edge, all);
    }
    this.edges.replaceChildren(...[...this.drawn.values()].reverse());
    choosable(this.drawn, this.actions.edge);
  }

  showBands(bands) {
    this.banded = new Map();
    for (const band of bands) {
      const curves = this.scene.bands[data.bands.indexOf(band)];
      if (!curves.length) continue;
      const d = curves.map(([start, control, end]) => `M${start}Q${control} ${end}`).join("");
      const name = `${band.name}: a sure tie of strength ${interval(band)}`;
      const line = svg("path", { d, stroke: data.colours.band, "stroke-width": 0.4 + 3.8 * band.strength });
      const grip = svg("path", { class: "grip", d });
      this.banded.set(band, svg("g", { class: "band", "aria-label": name }, svg("title", {}, name), grip, line));
    }
    this.bands.replaceChildren(...this.banded.values());
    choosable(this.banded, this.actions.band);
  }

  // Fades every edge and band but those that pass the test. With no test, none is faded.
  highlight(test) {
    this.svg.classList.toggle("focused", Boolean(test));
    for (const [edge, all] of [...this.drawn, ...this.banded]) all.classList.toggle("near", Boolean(test?.(edge)));
  }

  paintNode(node, { fill, ink = "#1d2733", mark = "", note }) {
    const parts = this.nodes.get(node);
    parts.disc.setAttribute("fill", fill);
    parts.mark.setAttribute("fill", ink);
    parts.mark.textContent = mark;
    parts.title.textContent = note ? `${data.nodes[node]}: ${note}` : data.nodes[node];
  }

  // Back to the groups' colours, with nothing drawn under or over the edges.
  reset() {
    for (const [node, { all }] of this.nodes) {
      const group = data.group[node];
      const [fill, ink] = data.colours.groups[group];
      const numbered = data.colours.groups.length > 1 ? { mark: group + 1, note: `group ${group + 1}` } : {};
      this.paintNode(node, { fill, ink, ...numbered });
      all.classList.remove("chosen");
    }
    this.under.replaceChildren();
    this.over.replaceChildren();
    this.highlight(null);
  }
}

// Makes each element of a Map a button for its key. They share one stop of the Tab key, and the arrow keys go between them.
function choosable(elements, action) {
  const all = [...elements.values()];
  [...elements].forEach(([key, element], index) => {
    element.setAttribute("role", "button");
    element.tabIndex = index ? -1 : 0;
    element.addEventListener("click", () => action(key));
    element.addEventListener("keydown", (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      if (step) {
        const next = all.at((index + step) % all.length);
        for (const other of all) other.tabIndex = other === next ? 0 : -1;
        next.focus();
      } else if (event.key === "Enter" || event.key === " ") action(key);
      else return;
      event.preventDefault();
    });
  });
}
