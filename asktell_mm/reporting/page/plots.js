// What the reader does to the plots, and what the plots show of the choice and the limits.

const REACH = 40; // pixels from the pointer within which a design is meant
const MOST_IN_LEGEND = 40;

const model = (name) => Bokeh.documents[0].get_model_by_name(name);
let source;

function setUpPlots() {
  source = model("rows");
  addEventListener("pointermove", moveTooltip);
  addEventListener("pointerdown", moveTooltip);
  if (!model("pair")) return;
  ["across", "up"].forEach((id, k) => {
    byId(id).append(...result.axes.map(({ label }) => element("option", label)));
    byId(id).selectedIndex = k;
    byId(id).addEventListener("change", showPair);
  });
}

function showPair() {
  const plot = model("pair");
  const [across, up] = ["across", "up"].map((id) => byId(id).selectedIndex);
  for (const table of [source, model("faint")]) {
    table.data = { ...table.data, pair_x: table.data[`f${across}`], pair_y: table.data[`f${up}`] };
  }
  for (const [k, range, [axis]] of [[across, plot.x_range, plot.below], [up, plot.y_range, plot.left]]) {
    const { label, limits: [start, end] } = result.axes[k];
    range.setv({ start, end, reset_start: start, reset_end: end });
    axis.axis_label = new axis.axis_label.constructor({ text: label });
  }
}

function filterPlots() {
  const within = new Set(shown);
  model("shown").indices = [...source.data.row.keys()].filter((i) => within.has(source.data.row[i]));
  const faint = [...(model("faint")?.data.f0.keys() ?? [])];
  model("faintShown")?.setv({ indices: faint.filter((i) => isWithinLimits(niches.length + i)) });

  const sizes = result.colours.map(() => 0);
  for (const row of shown) sizes[niches[row]]++;
  const present = [...sizes.keys()].filter((niche) => sizes[niche]);
  model("numbered")?.setv({ indices: present });
  const items = present
    .slice(0, MOST_IN_LEGEND)
    .map((niche) => [nicheDot(niche), `niche ${niche} `, element("small", `(${sizes[niche]})`)]);
  if (present.length > items.length) items.push([`and ${present.length - items.length} more`]);
  const anyBehind = !result.isSingle && result.behind.includes(true);
  if (anyBehind) items.push([element("i.small"), "just behind the front"]);
  if (faint.length) items.push([element("i.small.faint"), "other feasible evaluations"]);
  byId("legend").replaceChildren(...items.map((item) => element("li", ...item)));
}

function markInPlots(rows) {
  const indices = rows.map((row) => source.data.row.indexOf(row));
  source.selected.indices = indices;
  model("chosen").indices = indices.slice(0, 1);
}

function toPixels(range, scale, length) {
  const warp = scale.type === "LogScale" ? Math.log : (value) => value;
  const start = warp(range.start);
  return (value) => (length * (warp(value) - start)) / (warp(range.end) - start);
}

// The row whose dot or line is nearest to the pointer, or null if none is within reach.
function nearest(plot, { x, y }) {
  const across = toPixels(plot.x_range, plot.x_scale, plot.inner_width);
  const up = toPixels(plot.y_range, plot.y_scale, plot.inner_height);
  const [xs, ys] = [source.data[`${plot.name}_x`], source.data[`${plot.name}_y`]];
  let [row, least] = [null, REACH];
  for (const i of model("shown").indices ?? []) {
    const [px, py] = typeof xs[i] === "number" ? [xs[i], ys[i]] : onLine(ys[i], x);
    const pixels = Math.hypot(across(px) - across(x), up(py) - up(y));
    if (pixels < least) [row, least] = [source.data.row[i], pixels];
  }
  return row;
}

function onLine(heights, x) {
  const place = Math.min(Math.max(x, 0), heights.length - 1);
  const left = Math.min(Math.floor(place), heights.length - 2);
  return [place, heights[left] + (place - left) * (heights[left + 1] - heights[left])];
}

// The plots call this.
function onPointer(plot, event) {
  const row = !source || event.event_name === "mouseleave" ? null : nearest(plot, event);
  byId("tooltip").hidden = row === null;
  if (row === null) return;
  const values = ofKind("Objectives").map(({ name, texts }) => `${name}: ${texts[row]}`);
  byId("tooltip").textContent = [`niche ${niches[row]}, ${provenance(row)}`, ...values].join("\n");
  if (event.event_name === "tap") choose(row);
}

function moveTooltip({ clientX: x, clientY: y }) {
  const { style } = byId("tooltip");
  [style.left, style.top] = [`${x}px`, `${y}px`];
  const shift = (beyond) => (beyond ? "calc(-100% - 14px)" : "14px");
  style.translate = `${shift(x > innerWidth - 320)} ${shift(y > innerHeight / 2)}`;
}
