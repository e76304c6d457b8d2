// The density of a travel time, as an SVG picture with its critical times.

const short = (x, digits = 4) => String(Number(x.toPrecision(digits)));

// The least of 1, 2 and 5 times a power of ten that is at least x.
function roundUp(x) {
  const unit = 10 ** Math.floor(Math.log10(x));
  return Number(([1, 2, 5, 10].find((k) => k * unit >= x * (1 - 1e-9)) * unit).toPrecision(1));
}

// The law of `time` at a point: its ordering, its critical times, and the CDF and density in each stretch.
function lawOf(time, compile, point) {
  const ordering = time.orderings.find((o) => o.conditions.every((id) => attempt(() => compile(id)(point), false)));
  if (!ordering) return undefined;
  const times = ordering.times.map((id) => compile(id)(point));
  const inTime = (id) => (t) => ((point[time.slot] = t), compile(id)(point));
  const stretches = ordering.stretches
    .map(([cdf, pdf], k) => ({ start: times[k], end: times[k + 1], cdf: inTime(cdf), pdf: inTime(pdf) }))
    .filter(({ start, end }) => end - start > 1e-9 * Math.abs(end));
  const share = (t) => (t >= times.at(-1) ? 1 : (stretches.findLast(({ start }) => start <= t)?.cdf(t) ?? 0));
  const before = (t) => stretches.findLast(({ start }) => start < t - 1e-9 * Math.abs(t))?.cdf(t) ?? 0;
  const atoms = [...new Set(times)].map((t) => [t, share(t) - before(t)]).filter(([, mass]) => mass > 1e-5);
  return { ordering, times, stretches, share, atoms };
}

function drawDensity(svg, law, threshold, label) {
  const width = Math.max(svg.clientWidth, 260);
  const height = svg.clientHeight || 300;
  const [left, right, top, bottom] = [52, width - 16, 22, height - 42];
  const [first, last] = [law.times[0], law.times.at(-1)];
  const margin = 0.02 * (last - first || Math.abs(last) || 1);
  const x = (t) => left + ((right - left) * (t - first + margin)) / (last - first + 2 * margin);
  const curve = [[first, 0]];
  for (const { start, end, pdf } of law.stretches) {
    const count = Math.ceil((160 * (end - start)) / (last - first)) + 2;
    const times = Array.from({ length: count + 1 }, (_, k) => start + ((end - start) * k) / count);
    if (start < threshold && threshold < end) times.push(threshold);
    for (const t of times.sort((a, b) => a - b)) curve.push([t, attempt(() => Math.max(pdf(t), 0), 0)]);
  }
  curve.push([last, 0]);
  const peak = Math.max(...curve.map(([, density]) => density)) || 1;
  const y = (density) => bottom - ((bottom - top) * density) / (1.06 * peak);
  const path = (points) => "M" + points.map(([t, density]) => `${x(t).toFixed(1)},${y(density).toFixed(1)}`).join("L");

  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  function add(tag, kind, attributes, text = "") {
    const element = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries({ class: kind, ...attributes })) element.setAttribute(name, value);
    element.textContent = text;
  }
  const upright = (kind, t, from, to) => add("line", kind, { x1: x(t), x2: x(t), y1: from, y2: to });
  for (let step = roundUp(peak / 5), k = 0; k * step <= 1.05 * peak; k++) {
    add("line", k ? "grid" : "axis", { x1: left, x2: right, y1: y(k * step), y2: y(k * step) });
    add("text", "end", { x: left - 6, y: y(k * step) + 4 }, short(k * step));
  }
  const within = curve.filter(([t]) => t <= threshold);
  if (within.length) add("path", "share", { d: path([...within, [within.at(-1)[0], 0]]) });
  let labelled = -Infinity;
  for (const t of law.times) {
    upright("critical", t, top, bottom + 5);
    if (x(t) - labelled < 36) continue; // the list below the picture has them all
    add("text", "middle", { x: (labelled = x(t)), y: bottom + 18 }, short(t, 3));
  }
  add("path", "density", { d: path(curve) });
  for (const [t, mass] of law.atoms) {
    upright("atom", t, bottom, top + 14);
    add("text", x(t) > width / 2 ? "end" : "start", { x: x(t), y: top + 9 }, `${short(100 * mass, 3)}% at once`);
  }
  if (first - margin <= threshold && threshold <= last + margin) {
    upright("threshold", threshold, top - 4, bottom);
    add("text", "middle marked", { x: x(threshold), y: top - 9 }, label.threshold);
  }
  add("text", "middle marked", { x: (left + right) / 2, y: height - 5 }, label.time);
}
