// Evaluate the model's formulas. Each is an index into `nodes`, whose entries are [operation, ...arguments].
// A point is an array with a value for each name; a "name" node has its position there.

class TooLong extends Error {}

const MOST_TERMS = 3e6;
let termsLeft = MOST_TERMS;

// The coefficients of 1/z, 1/z^3, ... in log Gamma(z). From z = SHIFT on, the rest is below 1e-24.
const STIRLING = [[1, 12], [-1, 360], [1, 1260], [-1, 1680], [1, 1188]];
const SHIFT = 100;

function compilerFor(nodes, A) {
  const cost = A === floats ? 1 : 30; // of a term
  const compare = (a, b) => A.sign(A.add(a, A.neg(b)));
  const folded =
    (step) =>
    (...parts) =>
      parts.reduce((f, g) => (p) => step(f(p), g(p)));
  const unary = (step) => (f) => (p) => step(f(p));
  const nearest = (x) => A.of(Math.round(finite(A.number(x))));
  function floor(x) {
    const near = nearest(x);
    return compare(x, near) < 0 ? A.add(near, A.of(-1)) : near;
  }
  function subsets(n, k) {
    const [all, chosen] = [n, k].map((x) => Math.round(A.number(x)));
    const count = Math.min(chosen, all - chosen);
    if ((termsLeft -= cost * count) < 0) throw new TooLong();
    let product = A.of(1);
    for (let j = 0; j < count; j++) product = A.div(A.mul(product, A.of(all - j)), A.of(j + 1));
    return product;
  }
  const pi = () => A.mul(A.of(4), A.atan(A.of(1)));
  // Stirling's series at z = x + SHIFT, and then down by Gamma(x + 1) = x Gamma(x).
  function logGamma(x) {
    let [z, passed] = [x, A.of(1)];
    for (let j = 0; j < SHIFT; j++) {
      passed = A.mul(passed, A.div(z, A.add(x, A.of(SHIFT))));
      z = A.add(z, A.of(1));
    }
    const terms = [
      A.mul(A.add(x, A.of(-0.5)), A.log(z)),
      A.neg(z),
      A.div(A.log(A.mul(A.of(2), pi())), A.of(2)),
      A.neg(A.log(passed)),
      ...STIRLING.map(([p, q], j) => A.div(A.ratio(p, q), A.pow(z, A.of(2 * j + 1)))),
    ];
    return terms.reduce(A.add);
  }
  const operations = {
    add: folded(A.add),
    mul: folded(A.mul),
    pow: folded(A.pow),
    max: folded((a, b) => (compare(a, b) < 0 ? b : a)),
    min: folded((a, b) => (compare(a, b) > 0 ? b : a)),
    le: folded((a, b) => compare(a, b) <= 0),
    lt: folded((a, b) => compare(a, b) < 0),
    eq: folded((a, b) => compare(a, b) === 0),
    ne: folded((a, b) => compare(a, b) !== 0),
    subsets: folded(subsets),
    loggamma: unary(logGamma),
    abs: unary((a) => (A.sign(a) < 0 ? A.neg(a) : a)),
    exp: unary(A.exp),
    log: unary(A.log),
    sin: unary(A.sin),
    cos: unary(A.cos),
    tan: unary((a) => A.div(A.sin(a), A.cos(a))),
    atan: unary(A.atan),
    floor: unary(floor),
    ceil: unary((a) => A.neg(floor(A.neg(a)))),
    whole: unary((a) => compare(a, nearest(a)) === 0),
    not: unary((a) => !a),
    and:
      (...parts) =>
      (p) =>
        parts.every((part) => part(p)),
    or:
      (...parts) =>
      (p) =>
        parts.some((part) => part(p)),
    if: (test, then, otherwise) => (p) => (test(p) ? then(p) : otherwise(p)),
    pi: () => pi,
    undefined: () => () => {
      throw new NoValue();
    },
  };
  // These set the name at `slot` themselves.
  const binders = {
    sum: (slot, body, first, last) => (p) => {
      const [from, to] = [first, last].map((end) => Math.round(A.number(end(p))));
      if ((termsLeft -= cost * (to - from + 1)) < 0) throw new TooLong();
      let total = A.of(0);
      for (let index = from; index <= to; index++) {
        p[slot] = A.of(index);
        total = A.add(total, body(p));
      }
      return total;
    },
    // The least point at which the body reaches 0, by bisection.
    root: (slot, body, first, last) => (p) => {
      let [low, high] = [first(p), last(p)];
      const reaches = (x) => ((p[slot] = x), A.sign(body(p)) >= 0);
      if (reaches(low)) return low;
      for (let step = 0; step < 200 && A.number(high) - A.number(low) > 1e-11 * Math.abs(A.number(high)); step++) {
        const middle = A.div(A.add(low, high), A.of(2));
        if (reaches(middle)) high = middle;
        else low = middle;
      }
      return high;
    },
  };
  function build([operation, ...args]) {
    if (operation === "name") return (p) => p[args[0]];
    if (operation === "number") {
      const value = A.ratio(...args);
      return () => value;
    }
    if (operation in binders) return binders[operation](args[0], ...args.slice(1).map(compile));
    // An elementary function with no code of its own here comes from Math, to the digits of a float.
    const fromMath = unary((a) => A.of(finite(Math[operation](A.number(a)))));
    return (operations[operation] ?? fromMath)(...args.map(compile));
  }
  const compiled = [];
  const compile = (id) => (compiled[id] ??= build(nodes[id]));
  return compile;
}

// The value of `compute`, or `otherwise` if a formula in it has none.
function attempt(compute, otherwise) {
  try {
    return compute();
  } catch (error) {
    if (error instanceof NoValue) return otherwise;
    throw error;
  }
}

class Formulas {
  constructor(model) {
    this.model = model;
    this.inFloats = compilerFor(model.nodes, floats);
    this.precisely = compilerFor(model.nodes, precise);
  }

  // The first assumption that `design` breaks, in words.
  complaint(result, design) {
    const bad = result.parameters.find((slot) => !(design[slot] >= 0 && Number.isFinite(design[slot])));
    if (bad !== undefined) return `${this.model.names[bad]} is a number, 0 or more`;
    const point = design.map((x) => precise.of(Number.isFinite(x) ? x : 0));
    return result.guards.find((guard) => !attempt(() => this.precisely(guard.test)(point), true))?.text;
  }

  // {value, case}, or {message} with perhaps a `case` or a `complaint`.
  outcome(result, design) {
    const complaint = this.complaint(result, design);
    if (complaint) return { message: "outside the assumptions", complaint };
    const [A, compile] = result.in_floats ? [floats, this.inFloats] : [precise, this.precisely];
    const point = design.map((x) => A.of(Number.isFinite(x) ? x : 0));
    const holds = (c, at, ifUnknown) => c.conditions.every((id) => attempt(() => compile(id)(at), ifUnknown));
    const valueAt = (at) => {
      termsLeft = MOST_TERMS;
      for (const c of result.cases.filter((c) => holds(c, at, false))) {
        const value = attempt(() => finite(A.number(compile(c.formula)(at))));
        if (value !== undefined) return { value, case: c };
      }
    };
    const touched = result.cases.filter((c) => holds(c, point, true));
    if (!touched.length) return { message: "outside the assumptions", complaint: result.last_need };
    try {
      const limit = () => this.limit(result, design, (steps) => valueAt(nudged(A, point, steps)), touched);
      return valueAt(point) ?? limit() ?? { message: "undefined", case: touched[0] };
    } catch (error) {
      if (error instanceof TooLong) return { message: "too many places to add up", case: touched[0] };
      throw error;
    }
  }

  // Where a formula is 0/0, the value that is approached from several directions alike, within the `touched` cases.
  limit(result, design, valueAfter, touched) {
    const found = [];
    let seed = 1;
    const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
    for (let tries = 0; tries < 200 && found.length < 4; tries++) {
      const steps = design.map((x, slot) =>
        result.whole.includes(slot)
          ? 0
          : Math.ceil(random() * 2 ** (3 + 8 * random())) * (x && random() < 0.5 ? -1 : 1),
      );
      const near = valueAfter(steps);
      if (near && touched.includes(near.case)) found.push(near);
    }
    const values = found.map(({ value }) => (Math.abs(value) < 1e-30 ? 0 : value));
    const agree = values.every((value) => Math.abs(value - values[0]) <= 1e-8 * Math.abs(values[0]));
    return found.length > 1 && agree ? { value: values[0], case: found[0].case, isLimit: true } : undefined;
  }
}

function nudged(A, point, steps) {
  const unit = A === precise ? 1e-50 : 1e-13;
  return point.map((x, slot) => A.add(x, A.of(steps[slot] * unit)));
}
