// One trait at a time: where it is, where it began and the edges it crossed.

const LISTED = 1000;
const WORDS = ["absent", "present", "unknown", "known to be lost", "known never to have arrived"];
const [PRESENT, UNKNOWN] = [1, 2];
const [FORWARD, BACKWARD, PROBABLY] = [1, 2, 8]; // bits of a record's bytes
const RAREST = 15; // percent; rarer crossings would bury the likely ones
const traits = data.traits;
const blocks = new Map();
const traitLabels = traits.names.map((name, trait) => [name, traits.forms[trait], traits.about[trait]].filter(Boolean).join(" · "));

// A trait's record is a row of bytes, deflated in blocks of traits: see payload.py.
function inflate(text) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Response(packed).body.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

async function record(trait) {
  const index = Math.floor(trait / traits.block);
  if (!blocks.has(index)) blocks.set(index, inflate(traits.blocks[index]));
  const [n, k] = [data.nodes.length, traits.ends.length];
  const bytes = new Uint8Array(await blocks.get(index), (trait % traits.block) * (4 * n + 2 * k));
  const part = (start, length) => bytes.subarray(start, start + length);
  return {
    cells: part(0, n).map((byte) => byte & ~PROBABLY),
    probablyLost: part(0, n).map((byte) => byte & PROBABLY),
    source: part(n, n),
    lost: part(2 * n, n),
    present: part(3 * n, n),
    carried: part(4 * n, k),
    ways: part(4 * n + k, k),
  };
}

// A crossing gets an arrowhead only if its direction is known.
function crossing([a, b], percent, way) {
  const [from, to] = way & BACKWARD ? [b, a] : [a, b];
  const directed = way & (FORWARD | BACKWARD);
  const curve = stage.curve(from, to);
  if (!curve) return [];
  const [start, control, end] = curve;
  const chord = Math.hypot(end[0] - start[0], end[1] - start[1]);
  const size = 4.5 + percent / 30;
  const step = directed ? Math.max(1 - (data.radius + size + 0.5) / chord, 0.4) : 1;
  const mix = (p, q) => p.map((value, axis) => value + step * (q[axis] - value));
  const [turn, ahead] = [mix(start, control), mix(control, end)];
  const tip = mix(turn, ahead);
  const angle = (Math.atan2(ahead[1] - turn[1], ahead[0] - turn[0]) * 180) / Math.PI;
  const head = `M${size} 0L0 ${0.6 * size}V${-0.6 * size}z`;
  return svg(
    "g",
    { class: "crossing", opacity: 0.25 + percent / 135 },
    svg("title", {}, `${data.nodes[from]} ${directed ? "→" : "–"} ${data.nodes[to]}: ${percent}%`),
    svg("path", { class: "arrow", d: `M${start}Q${turn} ${tip}`, "stroke-width": 0.5 + percent / 50 }),
    ...(directed ? [svg("path", { class: "head", d: head, transform: `translate(${tip}) rotate(${angle})` })] : []),
  );
}

function drawTrait(trait, { cells, probablyLost, source, lost, present, carried, ways }) {
  const halos = [];
  for (const [node, { x, y }] of stage.nodes) {
    const cell = cells[node];
    stage.paintNode(node, {
      fill: cell === PRESENT ? "#24588f" : cell === UNKNOWN ? "#d5dae0" : "#fff",
      mark: ["", "", "?", "L", "N"][cell] || (cell !== PRESENT && probablyLost[node] ? "×" : ""),
      note:
        `${traits.words[trait]?.[node] ?? WORDS[cell]}${cell === UNKNOWN ? `, ${present[node]}% likely present` : ""}` +
        `\nsource ${source[node]}%, lost here ${lost[node]}%`,
    });
    const r = Math.sqrt(data.radius ** 2 + 4 * source[node]);
    if (source[node] >= 2) halos.push(svg("circle", { class: "source", cx: x, cy: y, r, fill: "#ee9a28", opacity: 0.6 }));
  }
  stage.highlight(() => false);
  stage.under.replaceChildren(...halos);
  stage.over.replaceChildren(
    ...traits.ends.flatMap((ends, edge) => (carried[edge] >= RAREST ? crossing(ends, carried[edge], ways[edge]) : [])),
  );
}

function likeliest(percents, test, most, rest) {
  const found = [...percents.keys()].filter(test).sort((i, j) => percents[j] - percents[i]);
  const named = found.slice(0, most).map((node) => `${data.nodes[node]} (${percents[node]}%)`);
  return found.length > most ? [...named, rest(found.length - most)] : named;
}

function story(trait, { cells, probablyLost, source, lost }) {
  const series = (items, type) => new Intl.ListFormat("en-GB", { type }).format(items);
  const [wave, inherited, parallel] = traits.shares[trait];
  const about = traits.about[trait] ? ` (${traits.about[trait]})` : "";
  const sentences = [`${about} is recorded in ${cells.filter((cell) => cell === PRESENT).length} of ${cells.length} nodes.`];
  if (wave < 50) {
    sentences.push(`It is probably not a wave (${wave}%), but inherited (${inherited}%) or parallel (${parallel}%), so give the picture little weight.`);
  } else if (wave < 95) {
    sentences.push(`It is a wave with probability ${wave}%.`);
  }
  const top = Math.max(...source);
  const sources = likeliest(source, (node) => source[node] >= Math.max(top / 3, 1), 3, () => "elsewhere");
  const opening = wave < 95 ? "If it is a wave, it" : "It";
  sentences.push(top < 10 ? `${opening} could have begun in any of many nodes.` : `${opening} most likely began in ${series(sources, "disjunction")}.`);
  if (traits.age[trait] !== null) {
    const [age, spread] = traits.age[trait].map((value) => value.toLocaleString("en", { maximumSignificantDigits: 2 }));
    sentences.push(`Its age is about ${age}, give or take ${spread}, ${traits.unit}.`);
  }
  const losses = likeliest(lost, (node) => probablyLost[node], 5, (more) => `${more} more`);
  if (losses.length) sentences.push(`${opening} was probably lost in ${series(losses, "conjunction")}.`);
  return [html("strong", {}, html("bdi", {}, traits.names[trait])), sentences.join(" ")];
}

async function traitView(trait) {
  const found = await record(trait);
  const key = byId("trait-key").content.cloneNode(true);
  const words = [html("p", { id: "trait-story" }, ...story(trait, found)), key];
  const forms = Object.entries(traits.words[trait] ?? {});
  const line = ([node, form]) => html("li", {}, html("bdi", {}, data.nodes[node]), html("bdi", { class: "forms" }, form));
  if (forms.length) words.push(html("ul", { id: "forms", class: "ranked" }, ...forms.map(line)));
  const present = [...found.cells.keys()].filter((node) => found.cells[node] === PRESENT);
  return { draw: () => drawTrait(trait, found), words, points: () => stage.places(present) };
}

// The traits that the search box lets through, as the options of the list. Gives those that are listed.
function listTraits(picked) {
  const found = search(byId("trait-search").value, traitLabels);
  const start = Math.max(0, Math.min(found.indexOf(picked) - LISTED / 2, found.length - LISTED));
  const shown = found.slice(start, start + LISTED);
  const list = byId("trait-list");
  const note = (text) => list.append(html("option", { disabled: "" }, text));
  list.replaceChildren(...shown.map((trait) => new Option(traitLabels[trait], trait, false, trait === picked)));
  if (!found.length) note("No trait matches.");
  if (shown.length < found.length) note(`Search for the other ${whole(found.length - shown.length)}`);
  return shown;
}
