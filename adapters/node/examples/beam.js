// The mass and the tip deflection of a 1 m cantilever under 1 kN.
// Usage: node beam.js ADDRESS [KEYS]
import { work } from "asktell-mm-worker";

function simulate({ width, height, material }) {
  if (height > 5 * width) throw new RangeError("too slender for this model");
  const [density, modulus] = material === "steel" ? [7850, 210e9] : [2700, 70e9];
  return { mass: density * width * height, deflection: 4000 / (modulus * width * height ** 3) };
}

const [address, keys] = process.argv.slice(2);
try {
  await work(address, simulate, { keys });
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
