// The reader's limits on any column. The controls are their only record.

const controls = new Map(); // by column: a pair of number fields, or a checkbox for each choice
let active = []; // the limits that are set, each with its column

function limitControls(column) {
  const fields = column.choices
    ? Object.keys(column.choices).map((value) => field({ type: "checkbox", checked: true, value }))
    : ["from", "to"].map((end) =>
        field({ type: "number", step: "any", placeholder: end, ariaLabel: `${column.name} ${end}` }),
      );
  controls.set(column, fields);
  if (!column.choices) return fields;
  const labels = fields.map((box) => element("label", box, column.choices[box.value]));
  return [element("details", element("summary", "which"), ...labels)];
}

function field(properties) {
  return Object.assign(element("input"), properties, { autocomplete: "off", oninput: readLimits });
}

function readLimits() {
  active = [...controls].flatMap(([column, fields]) => {
    if (column.choices) {
      const kept = fields.filter((box) => box.checked).map((box) => Number(box.value));
      return kept.length < fields.length ? [{ column, kept }] : [];
    }
    const [low, high] = fields.map(({ value }) => (value === "" ? null : Number(value)));
    return low === null && high === null ? [] : [{ column, low, high }];
  });
  refresh();
}

// A value that is missing meets no limit.
function isWithinLimits(row) {
  return active.every(({ column, kept, low, high }) => {
    const value = column.values[row] ?? NaN;
    return kept ? kept.includes(value) : value >= (low ?? -Infinity) && value <= (high ?? Infinity);
  });
}

function setUpLimits() {
  byId("clear").addEventListener("click", () => {
    for (const input of [...controls.values()].flat()) {
      if (input.type === "checkbox") input.checked = true;
      else input.value = "";
    }
    readLimits();
  });
  byId("around")?.addEventListener("click", limitAround);
}

// No objective may be worse than in the designs that match the chosen one.
function limitAround() {
  wanted = chosen;
  const close = matching(chosen, Number(byId("within").value), shown);
  for (const column of ofKind("Objectives")) {
    const [low, high] = ends(close, column.values).map((row) => column.values[row]);
    const step = 10 ** Math.floor(Math.log10((high - low || Math.abs(high) || 1) / 20));
    const rounded = (steps) => Number((steps * step).toPrecision(14));
    const [from, to] = controls.get(column);
    if (column.direction === "min") to.value = Math.max(high, rounded(Math.ceil(high / step)));
    else from.value = Math.min(low, rounded(Math.floor(low / step)));
  }
  readLimits();
}

function showLimits() {
  const inWords = ({ column, kept, low, high }) =>
    kept
      ? `${column.name} ${kept.map((value) => column.choices[value]).join(" or ") || "none"}`
      : [low !== null && `${numeral(low, 15)} ≤`, column.name, high !== null && `≤ ${numeral(high, 15)}`]
          .filter(Boolean)
          .join(" ");
  byId("bar").hidden = byId("unlimited").hidden = !active.length;
  const designs = `${shown.length} of ${niches.length} designs`;
  byId("count").textContent = `${designs} have ${active.map(inWords).join(", ")}`;

  const lines = result.columns.filter((column) => "allowed" in column).flatMap(constraintLines);
  byId("revise").hidden = !shown.length || !active.some(({ column }) => "allowed" in column);
  byId("snippet").textContent = ["[constraints]", ...lines].join("\n");
}

// In TOML. It keeps the limits that the study already has.
function constraintLines(column) {
  const { name, allowed } = column;
  const { low, high } = active.find((limit) => limit.column === column) ?? {};
  const tightest = (pick, ...limits) => pick(...limits.filter((limit) => (limit ?? null) !== null));
  const limits = { min: tightest(Math.max, low, allowed?.[0]), max: tightest(Math.min, high, allowed?.[1]) };
  const entries = Object.entries(limits).filter(([, limit]) => Number.isFinite(limit));
  const key = /^[\w-]+$/.test(name) ? name : JSON.stringify(name);
  const inline = entries.map((entry) => entry.join(" = ")).join(", ");
  return entries.length ? [`${key} = { ${inline} }`] : [];
}
