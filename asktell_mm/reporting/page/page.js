"use strict";

const byId = (id) => document.getElementById(id);
const { document: plots, targets, result } = JSON.parse(byId("data").textContent);
const { niches } = result?.layout ?? {};
const ofKind = (kind) => result.columns.filter((column) => column.kind === kind);
// With one objective the page also has designs along ridges, which are no rows of the result.
const provenance = (row) => result.origins[row] + (result.isSingle ? "" : `, row ${row}`);

let shown = []; // the rows within the limits
let chosen = null;
let wanted = null; // the reader's choice, which a limit can hide for a while

// Strings become text nodes, so users' text is never read as HTML.
function element(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  node.append(...children);
  return node;
}

function nicheDot(niche) {
  const dot = element("i");
  dot.style.background = result.colours[niche];
  return dot;
}

function choose(row) {
  wanted = row;
  show(row);
}

function show(row) {
  chosen = row;
  let [close, rows] = [[], []];
  if (row !== null && result.isSingle) {
    rows = [row, ...shown.filter((other) => other !== row)];
  } else if (row !== null) {
    close = matching(row, Number(byId("within").value), shown);
    rows = [row, ...alternatives(row, close)];
  }
  markInPlots(rows);
  compare(rows, close);
  showCurves(row);
  markInTable(rows);
}

// After a limit has changed.
function refresh() {
  shown = [...niches.keys()].filter(isWithinLimits);
  filterPlots();
  showLimits();
  fillTable();
  show(shown.includes(wanted) ? wanted : balanced(shown));
}

addEventListener("DOMContentLoaded", async () => {
  const roots = { roots: targets, root_ids: Object.keys(targets) };
  await Bokeh.embed.embed_items({ report: plots }, [{ docid: "report", ...roots }]);
  if (result) {
    setUpPlots();
    setUpLimits();
    setUpTable();
    byId("within")?.addEventListener("change", () => show(chosen));
    refresh();
  }
  document.body.classList.add("ready");
});
