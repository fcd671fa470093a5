// One edge: how strong it is, and the traits that probably crossed it. Or a band: a tie that is sure.

const inPercent = (share) => `${Math.round(100 * share)}%`;
const openTo = ({ strength, low, high }) =>
  ` is open to ${inPercent(strength)} of traits (90% interval ${inPercent(low)} to ${inPercent(high)}).`;

async function crossingsOf({ a, b }) {
  const index = traits.ends.findIndex((ends) => ends[0] === a && ends[1] === b);
  const found = [];
  for (let trait = 0; index >= 0 && trait < traits.names.length; trait++) {
    const { carried, ways } = await record(trait);
    if (carried[index]) found.push({ trait, percent: carried[index], way: ways[index] });
  }
  return found.sort((one, other) => other.percent - one.percent || (other.way & PROBABLY) - (one.way & PROBABLY));
}

function crossingLine({ trait, percent, way }, edge) {
  const name = button(traits.names[trait], () => pickTrait(trait, edge), { class: "link" });
  const atEnds = [edge.a, edge.b].map((node) => traits.words[trait]?.[node]).filter(Boolean);
  const parts = [name, " ", html("bdi", { class: "forms" }, atEnds.join(" / ") || (traits.forms[trait] ?? ""))];
  parts.push(" ", html("bdi", {}, traits.about[trait]));
  const from = way & FORWARD ? edge.a : way & BACKWARD ? edge.b : null;
  if (from !== null) parts.push(" ", html("bdi", { class: "from" }, `from ${data.nodes[from]}`));
  return html("li", {}, html("b", {}, `${percent}%`), html("span", {}, ...parts));
}

async function edgeView(edge) {
  const found = await crossingsOf(edge);
  const likely = found.filter(({ way }) => way & PROBABLY).length;
  const sentences = [
    openTo(edge),
    edge.unsettled ? "It has not settled, so these figures may change." : "",
    likely ? `${counted(likely, "trait")} probably crossed it.` : "No single trait is more likely than not to have crossed it.",
    found.length ? "Here is the chance that each did. A direction is given only if it is over three times as likely as the other." : "",
  ];
  const words = [html("p", { id: "edge-story" }, html("strong", {}, html("bdi", {}, edgeName(edge))), sentences.join(" "))];
  if (found.length) words.push(html("ol", { id: "crossed", class: "ranked" }, ...found.map((one) => crossingLine(one, edge))));
  return { draw: () => stage.highlight((other) => other === edge), words, points: () => stage.places([edge.a, edge.b]) };
}

function bandView(band) {
  const rest = " The tie is sure, but the table does not say which edge carries it. The band forks to the nodes that carry the most.";
  return {
    draw: () => stage.highlight((other) => other === band),
    words: [html("p", { id: "band-story" }, html("strong", {}, html("bdi", {}, band.name)), openTo(band), rest)],
    points: () => stage.scene.bands[data.bands.indexOf(band)].flat(),
  };
}
