// What the model expects if one variable of the chosen design changes alone.

function drawing(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

function showCurves(row) {
  const { outputs, rows, accuracy } = result.curves;
  byId("accuracy").replaceChildren(...accuracy.map((line) => element("li", line)));
  const variables = rows[row];
  byId("undrawn").replaceChildren(...(variables || row === null ? [] : nearestWithCurves(row)));
  if (!variables) return byId("curves").replaceChildren();

  const head = ({ name, word, room }) =>
    element("th", name, element("small", word === "unknown" ? "" : `${word} ${(word && room) || ""}`));
  const ticks = (texts = []) => element("small.ticks", ...texts.map((text) => element("span", text)));
  const line = (output, k) => [
    element("th", output.name),
    element("td.heights", ticks(output.ticks)),
    ...variables.map((variable) => element("td", variable.bands ? panel(variable, k) : "")),
  ];
  const blank = () => [element("td"), element("td")];
  byId("curves").replaceChildren(
    element("tr", ...blank(), ...variables.map(head)),
    ...outputs.map((output, k) => element("tr", ...line(output, k))),
    element("tr", ...blank(), ...variables.map((variable) => element("td", ticks(variable.ticks)))),
  );
}

function nearestWithCurves(row) {
  const { positions, costs } = result.layout;
  const drawn = Object.keys(result.curves.rows).map(Number).filter((i) => shown.includes(i));
  if (!drawn.length) return [];
  const nearest = best(drawn, (i) => -distance(positions[i], positions[row]) - distance(costs[i], costs[row]));
  const button = element("button", `Choose ${provenance(nearest)}`);
  button.addEventListener("click", () => choose(nearest));
  return ["To keep this page small, not every design has curves. The nearest that has: ", button];
}

function panel({ name, places, own, forbidden, bands }, k) {
  const { levels, outputs } = result.curves;
  const [mean, low, high] = bands[k].map((heights) => heights.map((h, i) => `${places[i]},${levels - h}`));
  const path = (kind, d) => drawing("path", { class: kind, d });
  const isChoice = result.columns.find((column) => column.name === name && column.places).unordered;
  const marks = isChoice // nothing lies between two choices
    ? [path("stem", low.map((from, i) => `M${from}L${high[i]}`).join("")), path("dot", `M${mean.join("h0M")}h0`)]
    : [path("band", `M${[...low, ...high.reverse()].join("L")}Z`), path("mean", `M${mean.join("L")}`)];
  return drawing(
    "svg",
    { viewBox: `${-levels / 25} 0 ${levels * 1.08} ${levels}`, preserveAspectRatio: "none" },
    path("forbidden", forbidden.map((i) => `M${places[i]},0V${levels}`).join("")),
    path("limit", outputs[k].limits.map((height) => `M${-levels},${levels - height}H${2 * levels}`).join("")),
    ...marks,
    path("own", `M${mean[own]}h0`),
  );
}
