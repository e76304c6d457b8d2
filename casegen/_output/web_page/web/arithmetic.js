// Two kinds of number with one set of operations: `floats` for pictures and long sums, `precise` for results.
// In both, a sum that cancels down to its rounding error is exactly 0, so 0.1 + 0.2 <= 0.3 holds and walls are met.

class NoValue extends Error {}

function finite(x) {
  if (!Number.isFinite(x)) throw new NoValue();
  return x;
}

const floats = {
  of: (x) => x,
  ratio: (p, q) => Number(p) / Number(q),
  number: (x) => x,
  sign: Math.sign,
  add(a, b) {
    const sum = a + b;
    return Math.abs(sum) < 1e-14 * Math.abs(a) ? 0 : sum;
  },
  neg: (a) => -a,
  mul: (a, b) => a * b,
  div: (a, b) => finite(a / b),
  pow: (a, b) => finite(b === 0.5 ? Math.sqrt(a) : b === 2 ? a * a : a ** b),
  exp: (a) => finite(Math.exp(a)),
  log: (a) => finite(Math.log(a)),
  sin: Math.sin,
  cos: Math.cos,
  atan: Math.atan,
};

// A number is [mantissa, exponent], for mantissa * 2^exponent, with about 385 digits.
const precise = (() => {
  const BITS = 1280;
  const NOISE = 100; // the last bits, which rounding may have spoiled
  const HALVINGS = 32; // bring a series' argument near 0
  const ZERO = [0n, 0];
  const length = (m) => 4 * (m < 0n ? -m : m).toString(16).length;
  const size = ([m, e]) => length(m) + e;
  const sign = ([m]) => (m > 0n) - (m < 0n);
  const neg = ([m, e]) => [-m, e];
  const scaled = ([m, e], k) => [m, e + k];

  function rounded(m, e) {
    const extra = length(m) - BITS;
    return m === 0n ? ZERO : [m >> BigInt(extra), e + extra];
  }
  function add(a, b) {
    if (a[0] === 0n || b[0] === 0n) return a[0] === 0n ? b : a;
    const [high, low] = a[1] >= b[1] ? [a, b] : [b, a];
    const sum = high[0] + (low[0] >> BigInt(Math.min(high[1] - low[1], 2 * BITS)));
    return length(sum) < NOISE ? ZERO : rounded(sum, high[1]);
  }
  const sub = (a, b) => add(a, neg(b));
  const mul = (a, b) => rounded(a[0] * b[0], a[1] + b[1]);
  function div(a, b) {
    if (b[0] === 0n) throw new NoValue();
    return rounded((a[0] << BigInt(BITS)) / b[0], a[1] - b[1] - BITS);
  }
  const ratio = (p, q) => div(rounded(BigInt(p), 0), rounded(BigInt(q), 0));
  // A float counts as the decimal that it prints as.
  function of(x) {
    if (Number.isSafeInteger(x)) return rounded(BigInt(x), 0);
    const [digits, exponent] = finite(x).toExponential().split("e");
    const [whole, part = ""] = digits.split(".");
    const k = BigInt(Number(exponent) - part.length);
    return k < 0n ? ratio(whole + part, 10n ** -k) : ratio(BigInt(whole + part) * 10n ** k, 1);
  }
  const number = ([m, e]) => (m === 0n ? 0 : (Number(m >> BigInt(BITS - 80)) / 2 ** 80) * 2 ** (e + BITS));
  const ONE = of(1);

  function wholePower(a, n) {
    if (n < 2) return n ? a : ONE;
    const half = wholePower(a, Math.floor(n / 2));
    return n % 2 ? mul(mul(half, half), a) : mul(half, half);
  }
  // Heron's iteration doubles the digits of a float's root at each step.
  function sqrt(a) {
    if (sign(a) === 0) return ZERO;
    const half = Math.floor(size(a) / 2);
    let root = scaled(of(Math.sqrt(number(scaled(a, -2 * half)))), half);
    for (let step = 0; step < 5; step++) root = scaled(add(root, div(a, root)), -1);
    return root;
  }
  function pow(a, b) {
    const halves = Math.round(2 * finite(number(b)));
    if (sign(sub(scaled(b, 1), of(halves))) === 0) {
      const [base, n] = halves % 2 ? [sqrt(a), halves] : [a, halves / 2];
      return n < 0 ? div(ONE, wholePower(base, -n)) : wholePower(base, n);
    }
    return sign(a) === 0 && sign(b) > 0 ? ZERO : exp(mul(b, log(a)));
  }
  // The terms x^k/k! of Taylor's series, for a small x.
  function taylorTerms(x) {
    const terms = [ONE];
    while (sign(terms.at(-1)) && size(terms.at(-1)) > -BITS) terms.push(div(mul(terms.at(-1), x), of(terms.length)));
    return terms;
  }
  function exp(a) {
    if (sign(a) && size(a) > 48) throw new NoValue();
    const halvings = HALVINGS + Math.max(size(a), 0);
    let power = taylorTerms(scaled(a, -halvings)).reduce(add);
    for (let k = 0; k < halvings; k++) power = mul(power, power);
    return power;
  }
  // Halley's iteration triples the digits of a float's logarithm at each step.
  function log(a) {
    if (sign(a) <= 0) throw new NoValue();
    if (sign(sub(a, ONE)) === 0) return ZERO;
    let y = of(Math.log(number(scaled(a, -size(a)))) + size(a) * Math.LN2);
    for (let step = 0; step < 4; step++) {
      const guess = exp(y);
      y = add(y, scaled(div(sub(a, guess), add(a, guess)), 1));
    }
    return y;
  }
  function cosineAndSine(a) {
    const halvings = HALVINGS + Math.max(size(a), 0);
    const terms = taylorTerms(scaled(a, -halvings)).map((term, k) => (k % 4 < 2 ? term : neg(term)));
    let [c, s] = [0, 1].map((parity) => terms.filter((_, k) => k % 2 === parity).reduce(add, ZERO));
    for (let k = 0; k < halvings; k++) [c, s] = [sub(mul(c, c), mul(s, s)), scaled(mul(c, s), 1)];
    return [c, s];
  }
  // Each step adds the tangent of the angle that is still missing.
  function atan(a) {
    let y = of(Math.atan(number(a)));
    for (let step = 0; step < 4; step++) {
      const [c, s] = cosineAndSine(y);
      y = add(y, div(sub(mul(a, c), s), add(c, mul(a, s))));
    }
    return y;
  }
  const [cos, sin] = [0, 1].map((k) => (a) => cosineAndSine(a)[k]);
  return { of, ratio, number, sign, add, neg, mul, div, pow, exp, log, sin, cos, atan };
})();
