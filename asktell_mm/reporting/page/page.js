"use strict";

const REACH = 40; // pixels from the pointer within which a design is meant
const CLEARLY = 0.1; // of an axis: values further apart are shaded as different
const FEW = 10; // variables; of more, those that differ are listed first

const byId = (id) => document.getElementById(id);
const { document: plots, targets, result } = JSON.parse(byId("data").textContent);
const provenance = (row) => `${result.origins[row]}, row ${row}`;
let source, ring, chosen;

// Strings become text nodes, so users' text is never read as HTML.
function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

// The same rule as Result.alternatives, here so that the reader can change `within`.
function alternatives(row, within) {
  const { costs, niches } = result;
  const gap = (other) => Math.max(...other.map((cost, k) => Math.abs(cost - costs[row][k])));
  const gaps = costs.map(gap);
  const close = [...gaps.keys()].filter((i) => gaps[i] <= within).sort((a, b) => gaps[a] - gaps[b]);
  const seen = new Set([niches[row]]);
  return close.filter((i) => !seen.has(niches[i]) && seen.add(niches[i]));
}

function choose(row) {
  chosen = row;
  const rows = [row, ...alternatives(row, Number(byId("within").value))];
  const indices = rows.map((i) => source.data.row.indexOf(i));
  source.selected.indices = indices;
  ring.indices = indices.slice(0, 1);

  const several = rows.length > 1;
  byId("found").textContent = several
    ? `${rows.length} different designs reach this trade-off`
    : "1 design reaches this trade-off";
  byId("advice").textContent = several
    ? "The closest design of each other niche, best match first. " +
      "Shaded variables clearly differ from the chosen design."
    : result.colours.length > 1
      ? "No other niche comes this close. Allow a looser match to see more."
      : "All the designs found lie in one niche.";
  const groups = Object.entries(result.groups).filter(([, quantities]) => quantities.length);
  byId("alternatives").replaceChildren(
    element("thead", element("tr", element("th"), ...rows.map(columnHead))),
    ...groups.map(([name, quantities]) => group(name, quantities, rows)),
  );
}

function columnHead(row) {
  const dot = element("i");
  dot.style.background = result.colours[result.niches[row]];
  const note = element("small", `${row === chosen ? "chosen, " : ""}${provenance(row)}`);
  const head = element("th", dot, `niche ${result.niches[row]}`, note);
  head.dataset.row = row;
  return head;
}

function group(title, quantities, rows) {
  const heading = element("tr", element("th", title), ...rows.map(() => element("td")));
  heading.className = "group";
  const lines = quantities.map(({ name, hint, texts, places }) => {
    const cells = rows.map((row) => {
      const cell = element("td", texts[row]);
      const differs = places
        ? Math.abs(places[row] - places[chosen]) > CLEARLY
        : texts[row] !== texts[chosen];
      cell.classList.toggle("differs", title === "Variables" && differs);
      return cell;
    });
    return element("tr", element("th", name, element("small", hint)), ...cells);
  });
  const alike = (line) => !line.querySelector(".differs");
  if (lines.length > FEW) lines.sort((a, b) => alike(a) - alike(b));
  return element("tbody", heading, ...lines);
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
  for (let i = 0; i < xs.length; i++) {
    const [px, py] = typeof xs[i] === "number" ? [xs[i], ys[i]] : onLine(ys[i], x);
    const distance = Math.hypot(across(px) - across(x), up(py) - up(y));
    if (distance < least) [row, least] = [source.data.row[i], distance];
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
  const values = result.groups.Objectives.map(({ name, texts }) => `${name}: ${texts[row]}`);
  const title = `niche ${result.niches[row]}, ${provenance(row)}`;
  byId("tooltip").textContent = [title, ...values].join("\n");
  if (event.event_name === "tap") choose(row);
}

function moveTooltip({ clientX: x, clientY: y }) {
  const { style } = byId("tooltip");
  [style.left, style.top] = [`${x}px`, `${y}px`];
  const shift = (beyond) => (beyond ? "calc(-100% - 14px)" : "14px");
  style.translate = `${shift(x > innerWidth - 320)} ${shift(y > innerHeight / 2)}`;
}

async function start() {
  const roots = { roots: targets, root_ids: Object.keys(targets) };
  await Bokeh.embed.embed_items({ report: plots }, [{ docid: "report", ...roots }]);
  if (result) {
    source = Bokeh.documents[0].get_model_by_name("rows");
    ring = Bokeh.documents[0].get_model_by_name("chosen");
    choose(result.start);
    byId("within").addEventListener("change", () => choose(chosen));
    addEventListener("pointermove", moveTooltip);
    addEventListener("pointerdown", moveTooltip);
  }
  document.body.classList.add("ready");
}

start();
