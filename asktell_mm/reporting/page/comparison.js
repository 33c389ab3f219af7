// The chosen design beside its alternatives, the start design, and the range of all that match.

const KINDS = ["Objectives", "Constraints", "Outputs", "Variables"];
const MANY = 10; // variables; of more, those that differ are listed first
const MOST_INTERVALS = 3;

// The heading of a list of so many designs, and the advice under it.
function captions(n) {
  const legend =
    "is its change from the chosen design, red where it gives something up. " +
    "Shaded variables clearly differ.";
  if (!n) return ["No design is within the limits", ""];
  if (result.isSingle) {
    const isBest = chosen === balanced(shown);
    const first = isBest ? `The best design${active.length ? " within the limits" : ""}` : "The chosen design";
    return n > 1 ? [`${first}, and ${n - 1} more`, `Under the objective ${legend}`] : [first, ""];
  }
  return n > 1
    ? [`${n} different designs reach this trade-off`, `Best match first. Under each objective ${legend}`]
    : ["1 design reaches this trade-off", "No design that matches is clearly different. A looser match may show some."];
}

function compare(rows, close) {
  [byId("found").textContent, byId("advice").textContent] = captions(rows.length);
  byId("around")?.toggleAttribute("disabled", !rows.length);
  if (!rows.length) return byId("alternatives").replaceChildren();

  const heads = rows.map(columnHead);
  if (result.hasStart) heads.push(element("th.start", "start", element("small", "and the gain over it")));
  if (close.length) heads.push(element("th.range", "range", element("small", `of the ${close.length} that match`)));
  byId("alternatives").replaceChildren(
    element("thead", element("tr", element("th"), ...heads)),
    ...KINDS.filter((kind) => ofKind(kind).length).map((kind) => {
      const lines = ofKind(kind).map((column) => line(column, rows, close));
      const alike = (line) => !line.querySelector(".differs");
      if (lines.length > MANY) lines.sort((a, b) => alike(a) - alike(b));
      const heading = element("tr.group", element("th", kind), ...heads.map(() => element("td")));
      return element("tbody", heading, ...lines);
    }),
    ...asBuilt(rows, heads.length),
  );
}

// What `confirm` found, for those of the listed designs that it ran.
function asBuilt(rows, nColumns) {
  const columns = Array.from({ length: nColumns }, (_, i) => result.confirmed[rows[i]]);
  const labels = columns.find(Boolean)?.map(([label]) => label);
  if (!labels) return [];
  const heading = element("tr.group", element("th", "As built"), ...columns.map(() => element("td")));
  const cells = (k) => columns.map((column) => element("td", column?.[k][1] ?? ""));
  return [element("tbody.built", heading, ...labels.map((label, k) => element("tr", element("th", label), ...cells(k))))];
}

function columnHead(row) {
  const notes = [row === chosen && "chosen", provenance(row), !result.isSingle && result.behind[row] && "just behind"];
  const head = element("th", nicheDot(niches[row]), `niche ${niches[row]}`);
  head.append(...notes.filter(Boolean).map((note) => element("small", note)));
  head.dataset.row = row;
  return head;
}

function line(column, rows, close) {
  const { name, hint, texts, values, binds } = column;
  const cells = rows.map((row) => {
    const cell = element("td", element("span", texts[row]));
    if (row !== chosen) cell.append(...change(column, values[chosen], values[row]));
    if (binds?.[row]) cell.append(element("small.binds", "at its limit"));
    cell.classList.toggle("differs", differs(column, row));
    return cell;
  });
  if (result.hasStart) {
    cells.push(element("td.start", column.startText, ...change(column, column.start, values[chosen])));
  }
  if (close.length) {
    cells.push(element("td.range", ...(column.places ? variableRange : valueRange)(column, close)));
  }
  return element("tr", element("th", name, element("small", hint)), ...cells);
}

function change({ direction }, before, after) {
  if (!direction || before === null || before === after) return [];
  const isWorse = after > before === (direction === "min");
  return [element(isWorse ? "small.worse" : "small.better", changeText(before, after))];
}

// Niches can lie close together in a wide range, so the largest difference always counts.
function differs({ places, unordered, idle }, row) {
  if (!places || places[row] === places[chosen]) return false;
  if (places[row] === null || places[chosen] === null) return false; // unused
  const { positions } = result.layout;
  const clearly = Math.min(result.rule.CLEARLY, apart(positions[row], positions[chosen]) / 2);
  return unordered || (!idle && Math.abs(places[row] - places[chosen]) >= clearly);
}

const ends = (rows, values) => [best(rows, (i) => -values[i]), best(rows, (i) => values[i])];
const span = (texts, [low, high]) => [...new Set([texts[low], texts[high]])].join(" to ");

function valueRange({ values, texts }, close) {
  const known = close.filter((row) => values[row] !== null);
  return known.length ? [span(texts, ends(known, values))] : [];
}

// Each niche has its own interval, since the values between two are not free to choose.
function variableRange({ places, values, texts, unordered }, matches) {
  const close = matches.filter((row) => places[row] !== null);
  if (!close.length) return ["unused"];
  const groupedBy = (key) => [...new Set(close.map(key))].map((k) => close.filter((i) => key(i) === k));
  const groups = groupedBy((row) => niches[row]);
  const own = (unordered ? groupedBy((row) => places[row]) : groups).map((rows) => ends(rows, places));
  own.sort(([a], [b]) => places[a] - places[b]);

  const bar = element("span.bar");
  const width = ([low, high]) => Math.abs(values[high] - values[low]);
  const merged = [];
  for (const [low, high] of own) {
    const piece = bar.appendChild(nicheDot(niches[low]));
    [piece.style.left, piece.style.right] = [`${100 * places[low]}%`, `${100 - 100 * places[high]}%`];
    const last = merged.at(-1);
    const overlaps = last && places[low] <= places[last[1]];
    const isNear = last && width([last[1], low]) <= Math.min(width(last), width([low, high]));
    if (!overlaps && !isNear) merged.push([low, high]);
    else if (places[high] > places[last[1]]) last[1] = high;
  }
  const text =
    merged.length > MOST_INTERVALS && !unordered
      ? `${span(texts, [merged[0][0], merged.at(-1)[1]])} with gaps`
      : merged.map((interval) => span(texts, interval)).join(" or ");

  return [bar, close.length < matches.length ? `${text} where used` : text];
}
