// The rule of analysis/alternatives.py, here so that it can follow the reader's limits.

const apart = (a, b) => a.reduce((most, value, k) => Math.max(most, Math.abs(value - b[k])), 0);
const distance = (a, b) => Math.sqrt(a.reduce((sum, value, k) => sum + (value - b[k]) ** 2, 0));
const best = (rows, worth) => rows.reduce((a, b) => (worth(b) > worth(a) ? b : a));

// Those of `rows` with about the objectives of `row`, best match first.
function matching(row, within, rows) {
  const { costs } = result.layout;
  const gaps = costs.map((other) => apart(other, costs[row]));
  return rows.filter((i) => gaps[i] <= within).sort((a, b) => gaps[a] - gaps[b]);
}

function alternatives(row, close) {
  const { positions, costs, slopes } = result.layout;
  const { CLEARLY, FEW, MISMATCH } = result.rule;
  const [listed, distances] = [[], new Map()];
  let differing = close;

  function add(i) {
    listed.push(i);
    differing = differing.filter((j) => {
      const explained = Math.max(slopes[i], slopes[j]) * apart(costs[j], costs[i]);
      distances.set(j, Math.min(distances.get(j) ?? Infinity, distance(positions[j], positions[i])));
      return apart(positions[j], positions[i]) - explained > CLEARLY;
    });
  }

  add(row);
  const seen = new Set([niches[row]]);
  close.filter((i) => !seen.has(niches[i]) && seen.add(niches[i])).forEach(add);
  while (listed.length <= FEW && differing.length) {
    add(best(differing, (i) => distances.get(i) - MISMATCH * apart(costs[i], costs[row])));
  }
  return close.filter((i) => i !== row && listed.includes(i));
}

// The row whose worst objective is best, on the front if any is. Null if there are no rows.
function balanced(rows) {
  const { costs } = result.layout;
  const sum = (row) => costs[row].reduce((a, b) => a + b);
  const worst = (row) => Math.max(...costs[row]);
  const order = (a, b) => result.behind[a] - result.behind[b] || worst(a) - worst(b) || sum(a) - sum(b);
  return [...rows].sort(order)[0] ?? null;
}
