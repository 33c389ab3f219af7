// As base/numerals.py.

const [LARGE, HUGE] = [1e4, 1e15];
const UNITS = Object.entries({ T: 1e12, G: 1e9, M: 1e6, k: 1e3 });

function numeral(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  if (size >= HUGE || (size && size < 1e-4)) return rounded.toExponential().replace("+", "");
  return size < LARGE ? `${rounded}` : rounded.toLocaleString("en-US", { maximumFractionDigits: 11 });
}

// The plots call this.
function tickLabel(tick, ticks) {
  const largest = Math.max(...ticks.map(Math.abs));
  if (Math.abs(tick) <= 1e-12 * largest) return "0";
  if (largest < LARGE || largest >= HUGE) return numeral(tick, 13);
  const [suffix, unit] = UNITS.find(([, size]) => largest >= size);
  const decimals = (value) => (value / unit).toFixed(10).replace(/0*$/, "").split(".")[1].length;
  const most = Math.max(...ticks.map(decimals));
  return most > 3 ? numeral(tick, 13) : (tick / unit).toFixed(most) + suffix;
}

// A share says little of a value that is small beside its change.
function changeText(before, after) {
  const change = after - before;
  const isModest = Math.abs(change) < 3 * Math.abs(before);
  const share = isModest ? ` (${numeral(100 * Math.abs(change / before), 2)}%)` : "";
  return `${change > 0 ? "+" : ""}${numeral(change, 3)}${share}`;
}
