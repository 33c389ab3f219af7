// The sortable table of the designs within the limits, and their download.

const PAGE_CELLS = 3000; // more at a time would slow down every keystroke in a limit

let tableColumns, pageSize, nListed;
let sorting = { column: null, sign: 1 };

function setUpTable() {
  const [id, ...named] = result.columns;
  id.texts = niches.map((_, row) => `${id.values[row] ?? "added"}`);
  const choices = { ...result.colours.map((_, niche) => `${niche}`) };
  const niche = { name: result.nicheName, values: niches, texts: niches.map(String), choices };
  tableColumns = [id, niche, ...named];
  nListed = pageSize = Math.min(Math.max(Math.floor(PAGE_CELLS / tableColumns.length), 5), 100);
  byId("table").tHead.append(
    element("tr", ...tableColumns.map(sortingHead)),
    element("tr.limits", ...tableColumns.map((column) => element("td", ...limitControls(column)))),
  );
  byId("more").addEventListener("click", () => relist(nListed + pageSize));
  byId("download").addEventListener("click", download);
}

function sortingHead(column) {
  const head = element("th", element("button", column.name), element("small", column.hint ?? ""));
  head.addEventListener("click", () => {
    sorting = { column, sign: sorting.column === column ? -sorting.sign : 1 };
    for (const other of head.parentNode.children) other.ariaSort = null;
    head.ariaSort = sorting.sign > 0 ? "ascending" : "descending";
    relist(pageSize);
  });
  return head;
}

function relist(n) {
  nListed = n;
  fillTable();
  show(chosen);
}

// Missing values come last.
function sortedRows() {
  if (!sorting.column) return shown;
  const { column: { values }, sign } = sorting;
  const isMissing = (row) => values[row] === null;
  return [...shown].sort((a, b) => isMissing(a) - isMissing(b) || sign * (values[a] - values[b]));
}

function fillTable() {
  const lines = sortedRows().slice(0, nListed).map((row) => {
    const line = element("tr", ...tableColumns.map(({ texts }) => element("td", texts[row])));
    line.children[1].prepend(nicheDot(niches[row]));
    line.classList.toggle("behind", result.behind[row]);
    line.dataset.design = row;
    line.tabIndex = 0;
    line.addEventListener("click", () => choose(row));
    line.addEventListener("keydown", ({ key }) => key === "Enter" && choose(row));
    return line;
  });
  byId("table").tBodies[0].replaceChildren(...lines);
  byId("more").hidden = lines.length === shown.length;
  byId("more").textContent = `Show more (${lines.length} of ${shown.length})`;
  byId("download").textContent = `Download these ${shown.length} as CSV`;
}

function markInTable(rows) {
  for (const line of byId("table").tBodies[0].rows) {
    const row = Number(line.dataset.design);
    line.classList.toggle("chosen", row === chosen);
    line.classList.toggle("listed", rows.includes(row));
  }
}

function download() {
  const [header, ...records] = result.csv;
  const file = new Blob([header, ...sortedRows().map((row) => records[row])], { type: "text/csv" });
  const link = Object.assign(element("a"), { href: URL.createObjectURL(file), download: "designs.csv" });
  link.click();
}
