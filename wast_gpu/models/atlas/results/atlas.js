// The map of an atlas: its cells, coloured by area, by a place's reach or by a trait, and what is drawn over them.

const atlas = data.atlas;
const places = atlas.names.length;
const bytes = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const [joined, present, unknown] = [atlas.joined, atlas.present, atlas.unknown].map(bytes);
const cellBit = (bits, trait, node) => (bits[(trait * places + node) >> 3] >> ((trait * places + node) & 7)) & 1;
const percent = (share) => `${Math.round(100 * share)}%`;

// The chance, in per cent, that open edges join two places.
function reach(one, other) {
  const [low, high] = [Math.min(one, other), Math.max(one, other)];
  return low === high ? 100 : joined[(low * (2 * places - low - 3)) / 2 + high - 1];
}

// What the reader has chosen. focus is null, { place } or { trait }.
const chosen = { layer: "areas", division: atlas.division, focus: null };

const [width, height] = atlas.canvas;
const cells = atlas.shapes.map((d, node) => svg("path", { d, "data-click": "", "data-node": node }, svg("title", {}, atlas.names[node])));
const [strokes, outline, names] = ["strokes", "outline", "names"].map((name) => svg("g", { class: name }));
const map = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The map of the atlas" });
if (atlas.backdrop) {
  const { rings, bar } = atlas.backdrop;
  map.append(
    svg("rect", { width, height, fill: atlas.paint.sea }),
    ...rings.map(([d, land]) => svg("path", { d, fill: land ? atlas.paint.land : atlas.paint.sea })),
    svg("path", { d: `M10 ${height - 11}v3h${bar[0]}v-3`, class: "scale" }),
    svg("text", { x: 10 + bar[0] / 2, y: height - 12, class: "scale" }, bar[1]),
  );
}
map.append(svg("g", { class: "cells" }, ...cells), strokes, outline, names);
const viewport = new Viewport(byId("atlas"), map);

const paler = (colour, share) => `color-mix(in srgb, ${colour} ${share}%, white)`;
const [PRESENT, NOT_KNOWN] = ["#ee8866", "#cfd4da"];

function fill(node) {
  const { layer, division, focus } = chosen;
  if (focus && "place" in focus) return paler("#2f6fb0", reach(focus.place, node));
  if (focus) return cellBit(present, focus.trait, node) ? PRESENT : cellBit(unknown, focus.trait, node) ? NOT_KNOWN : "white";
  if (layer !== "areas") return atlas.paint.plain;
  return paler(atlas.colours[atlas.area[division][node]], atlas.support[division][node] < atlas.doubtful ? 40 : 100);
}

function drawStrokes() {
  const line = (d, stroke, thick) => svg("path", { d, stroke, style: `--thick:${thick}` });
  if (chosen.layer === "areas") {
    const area = atlas.area[chosen.division];
    const parting = atlas.borders.filter((_, edge) => area[atlas.ends[edge][0]] !== area[atlas.ends[edge][1]]);
    return [line(parting.join(""), atlas.paint.barrier, 0.9)];
  }
  const { edges, widths } = atlas[chosen.layer];
  const beam = (edge) => `M${atlas.ends[edge].map((node) => atlas.points[node]).join(" ")}`;
  if (chosen.layer === "beams") return edges.map((edge, at) => line(beam(edge), atlas.paint.beam, widths[at]));
  return edges.map((edge, at) => line(atlas.borders[edge], atlas.paint.barrier, widths[at]));
}

// Names keep their size on the screen, so more of them have room as the reader zooms in.
const TYPE = 11;
const ruler = html("canvas").getContext("2d");
ruler.font = `600 ${TYPE}px ${getComputedStyle(byId("atlas")).fontFamily}`;
function drawNames() {
  const pixel = width / map.getBoundingClientRect().width;
  if (!Number.isFinite(pixel)) return;
  map.style.setProperty("--pixel", pixel);
  const centres = chosen.layer === "areas" && !chosen.focus ? atlas.centres[chosen.division] : [];
  const first = chosen.focus && "place" in chosen.focus ? [chosen.focus.place] : centres;
  const taken = [];
  names.replaceChildren();
  for (const node of new Set([...first, ...atlas.namingOrder])) {
    const number = centres.includes(node) ? `${centres.indexOf(node) + 1}` : "";
    const [x, y] = atlas.points[node];
    const gap = (first.includes(node) ? 1 : 4 + 16 * Math.min(places / 200, 1)) * pixel;
    const high = (TYPE + 5) * pixel;
    const options = [`${number} ${atlas.labels[node]}`.trim(), number].filter(Boolean).flatMap((text) => {
      const wide = ruler.measureText(text).width * pixel;
      const left = Math.min(Math.max(x - wide / 2, 1), width - wide - 1);
      return [y - high - pixel, y + pixel].map((top) => ({ text, wide, left, top }));
    });
    const clear = ({ wide, left, top }) =>
      taken.every((box) => left > box[2] + gap || left + wide < box[0] - gap || top > box[3] + gap || top + high < box[1] - gap);
    const { text, wide, left, top } = options.find(clear) ?? {};
    if (!text) continue;
    taken.push([left, top, left + wide, top + high]);
    names.append(
      svg("circle", { cx: x, cy: y, r: 1.5 * pixel }),
      svg("text", { x: left, y: top + (TYPE + 1) * pixel, "font-size": TYPE * pixel, class: first.includes(node) ? "first" : "" }, text),
    );
  }
}

const link = (text, focus) => button(text, () => choose({ focus }), { class: "link" });
const placeLink = (place) => link(atlas.names[place], { place });
const traitNumber = new Map(atlas.traits.map((name, trait) => [name, trait]));
const traitLink = (name) => link(name, { trait: traitNumber.get(name) });
const ranked = (rows, name) => html("ul", { class: `ranked ${name}` }, ...rows.map(([value, ...rest]) => html("li", {}, html("b", {}, value), ...rest)));
const swatch = (colour, text) => html("span", {}, html("i", { style: `background:${colour}` }), text);

function markersOf(area) {
  const own = atlas.markers.filter((row) => row[0] === chosen.division + 2 && row[1] === area + 1);
  return ranked(own.map(([, , name, inside, outside]) => [percent(inside), traitLink(name), `elsewhere ${percent(outside)}`]), "markers");
}

function aboutPlace(place) {
  const area = atlas.area[chosen.division][place];
  const edges = [...atlas.ends.keys()].filter((edge) => atlas.ends[edge].includes(place));
  edges.sort((one, other) => atlas.strength[other] - atlas.strength[one]);
  const neighbour = (edge) => atlas.ends[edge].find((node) => node !== place);
  return [
    html("h3", {}, html("bdi", {}, atlas.names[place])),
    html("p", {}, "The darker a cell, the likelier it is that a trait found here can reach it."),
    html("p", { class: "key" }, ...[10, 50, 90].map((share) => swatch(paler("#2f6fb0", share), `${share}%`))),
    html("p", {}, "The strength of its edge to each neighbour:"),
    ranked(edges.map((edge) => [atlas.strength[edge].toFixed(2), placeLink(neighbour(edge))]), "neighbours"),
    html("p", { class: "membership" }, `It is in area ${area + 1} of ${chosen.division + 2} in ${percent(atlas.support[chosen.division][place])} of the draws. These traits best mark that area:`),
    markersOf(area),
  ];
}

function aboutTrait(trait) {
  const count = (bits) => atlas.names.filter((_, node) => cellBit(bits, trait, node)).length;
  const [ones, unknowns] = [count(present), count(unknown)];
  return [
    html("h3", {}, html("bdi", {}, atlas.traits[trait])),
    html("p", {}, "This is the trait as your table has it."),
    html("p", { class: "key" }, swatch(PRESENT, `present at ${whole(ones)}`), swatch("white", `absent at ${whole(places - ones - unknowns)}`), swatch(NOT_KNOWN, `unknown at ${whole(unknowns)}`)),
  ];
}

function aboutAreas() {
  const size = (area) => atlas.area[chosen.division].filter((own) => own === area).length;
  return atlas.centres[chosen.division].map((centre, area) => {
    const title = swatch(atlas.colours[area], html("bdi", {}, `${area + 1} ${atlas.names[centre]}, ${counted(size(area), "place")}`));
    return html("details", {}, html("summary", { class: "key" }, title), markersOf(area));
  });
}

function choose(change) {
  Object.assign(chosen, change);
  const { layer, division, focus } = chosen;
  const place = focus?.place;
  cells.forEach((cell, node) => (cell.style.fill = fill(node)));
  strokes.replaceChildren(...drawStrokes());
  outline.replaceChildren(...(place === undefined ? [] : [svg("path", { d: atlas.shapes[place] })]));
  drawNames();
  byId("area-count-value").textContent = division + 2;
  for (const note of document.querySelectorAll("[data-layer]")) note.hidden = note.dataset.layer !== layer || (note.matches(".side *") && !!focus);
  const about = !focus ? (layer === "areas" ? aboutAreas() : []) : place === undefined ? aboutTrait(focus.trait) : aboutPlace(place);
  byId("atlas-panel").replaceChildren(...about, ...(focus ? [button("Clear", () => choose({ focus: null }))] : []));
  if (change.focus !== undefined) viewport.show(place === undefined ? [] : [atlas.points[place]]);
  if (change.focus) byId("atlas").scrollIntoView({ block: "nearest" });
}

function find() {
  const query = byId("atlas-search").value;
  const found = [
    ...search(query, atlas.names).slice(0, 5).map((place) => ["place", placeLink(place)]),
    ...search(query, atlas.traits).slice(0, 5).map((trait) => ["trait", traitLink(atlas.traits[trait])]),
  ];
  const list = found.length ? ranked(found, "found") : html("p", {}, "No place or trait matches.");
  byId("atlas-found").replaceChildren(...(query.trim() ? [list] : []));
}

map.addEventListener("click", ({ target }) => target.dataset.node && choose({ focus: { place: Number(target.dataset.node) } }));
for (const radio of document.getElementsByName("layer")) radio.addEventListener("change", () => choose({ layer: radio.value, focus: null }));
byId("area-count").addEventListener("input", ({ target }) => {
  document.querySelector("[name=layer][value=areas]").checked = true;
  choose({ layer: "areas", division: Number(target.value) - 2 });
});
byId("atlas-search").addEventListener("input", find);
byId("atlas-search").addEventListener("keydown", ({ key }) => key === "Enter" && byId("atlas-found").querySelector("button")?.click());
addEventListener("pick", ({ detail }) => traitNumber.has(detail.value) && choose({ focus: { trait: traitNumber.get(detail.value) } }));
new ResizeObserver(drawNames).observe(map);
choose({});
