// Join the fields, the address, the results and the pictures. Users' text is only ever set as text.

const byId = (id) => document.getElementById(id);
const model = JSON.parse(byId("model").textContent);
const formulas = new Formulas(model);
const painter = new RegionPainter(byId("region"));
const design = model.names.map(() => 0);

// `markup` is MathML that casegen wrote. It changes only when the case does.
function typeset(element, markup) {
  if (element.shown !== markup) element.innerHTML = element.shown = markup;
}

class Control {
  constructor(input) {
    this.input = input;
    [this.field, this.slider] = [byId(`field-${input.slot}`), byId(`slider-${input.slot}`)];
    this.field.addEventListener("input", () => changed(this.set(this.field.valueAsNumber, this.field)));
    this.field.addEventListener("change", () => changed(this.set(this.field.valueAsNumber, this.field)));
    this.slider.addEventListener("input", () => changed(this.set(this.slider.valueAsNumber, this.slider)));
  }

  set(value, source) {
    design[this.input.slot] = value;
    this.isFollowing = false;
    if (source !== this.field) this.field.value = Number.isFinite(value) ? value : "";
    if (source !== this.slider) this.reach(this.input.most ?? roundUp(2 * (value > 0 ? value : this.input.value) || 1));
    this.field.setAttribute("aria-invalid", !(value >= 0));
  }

  reach(most) {
    if (!(most > 0 && most < Infinity)) return;
    const step = this.input.step ?? roundUp(most / 200);
    Object.assign(this.slider, { max: Number((Math.ceil(most / step) * step).toPrecision(12)), step });
    this.slider.value = design[this.input.slot];
  }
}

const controls = model.inputs.map((input) => new Control(input));

// Accepts 2.5, 2,5 and 1/3.
function numberIn(text) {
  const [above, below = 1, ...more] = text
    .split("/")
    .map((part) => (part.trim() ? Number(part.replace(",", ".")) : NaN));
  return more.length ? NaN : above / below;
}

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B"));
  for (const control of controls) {
    const { name, value } = control.input;
    control.set(given.has(name) ? numberIn(given.get(name)) : value);
  }
  redraw();
}

let addressTimer;
function changed() {
  redraw(true);
  clearTimeout(addressTimer); // browsers limit how often the address may change
  const pairs = controls
    .filter((c) => !c.isFollowing && design[c.input.slot] !== null)
    .map(({ input }) => [input.name, design[input.slot]]);
  if (!location.href.startsWith("about:")) {
    addressTimer = setTimeout(() => history.replaceState(null, "", `#${new URLSearchParams(pairs)}`), 200);
  }
}

function showResults() {
  const complaints = model.results.map((result, k) => {
    const { value, message, complaint, case: found, isLimit } = formulas.outcome(result, design);
    byId(`value-${k}`).value = message ?? value.toPrecision(8);
    byId(`value-${k}`).classList.toggle("message", Boolean(message));
    byId(`label-${k}`).textContent = found ? `case ${found.label}${isLimit ? ", as a limit" : ""}` : "";
    byId(`case-${k}`).textContent = found ? `Case ${found.label} of ${result.cases.length}` : "No case holds";
    typeset(byId(`conditions-${k}`), found?.when ?? "");
    typeset(byId(`formula-${k}`), found ? model.typeset[found.shown] : "");
    return complaint;
  });
  const needs = [...new Set(complaints.filter(Boolean))];
  byId("status").textContent = needs.length ? `Outside the assumptions, which need: ${needs.join("; ")}.` : "";
}

function showTime(time, isMoving) {
  for (const { input, field } of controls) {
    field.closest(".control").hidden = Boolean(input.is_own) && input.slot !== time.threshold;
  }
  const label = { time: time.name, threshold: model.names[time.threshold] };
  const control = controls.find(({ input }) => input.slot === time.threshold);
  // A side of 0 divides by 0, and no eye can tell it from a very short one.
  const least = 1e-6 * Math.max(...time.parameters.map((slot) => design[slot]), 0) || 1e-6;
  const point = design.map((value) => value || least);
  const isAllowed = !formulas.complaint(time, design);
  const law = isAllowed ? attempt(() => lawOf(time, formulas.inFloats, point)) : undefined;
  const rack = isAllowed && time.variables.length ? attempt(() => rackOf(time, formulas.inFloats, point)) : undefined;
  const [soonest, latest] = law ? [law.times[0], law.times.at(-1)] : attempt(() => rangeOf(rack), [0, 1]);
  // The page's own threshold stays in the middle until it is given a value.
  if (design[time.threshold] === null || control.isFollowing) {
    control.set(Math.max(Number(short((soonest + latest) / 2, 2)), 0));
    control.isFollowing = true;
  }
  const threshold = design[time.threshold];
  if (document.activeElement !== control.slider) control.reach(Math.max(latest, threshold));
  const event = `${label.time} ≤ ${label.threshold}`;

  byId("density-figure").hidden = !time.orderings.length;
  byId("density-title").textContent = `Density of ${label.time}`;
  byId("density").replaceChildren();
  byId("share").textContent = law ? "" : "There is none for these inputs.";
  typeset(byId("critical-times"), law?.ordering.shown ?? "");
  if (law) {
    drawDensity(byId("density"), law, threshold, label);
    byId("share").textContent =
      `The shaded share, ${event}, is ${(100 * Math.max(law.share(threshold), 0)).toFixed(1)}%.`;
    byId("critical-times")
      .querySelectorAll("span.at")
      .forEach((at, k) => (at.textContent = short(law.times[k])));
  }

  byId("region-figure").hidden = !time.variables.length;
  byId("region-title").textContent = `The region ${event}`;
  byId("turn-control").hidden = time.variables.length !== 3;
  painter.clear();
  const drawRegion = () => {
    painter.draw(
      (width, height) =>
        rack.axes.length === 2
          ? flatScene(rack, threshold, law?.times.slice(1, -1) ?? [], width, height)
          : solidScene(rack, threshold, (byId("turn").valueAsNumber * Math.PI) / 180, width, height),
      isMoving,
    );
    const ranges = rack.axes.map(({ name, low, side }) => `${name} from ${short(low)} to ${short(low + side)}`);
    const lines = rack.axes.length === 2 && law ? " The faint lines are at the critical times." : "";
    return `${ranges.join(", ")}${rack.isToScale ? "" : "; not to scale"}.${lines}`;
  };
  const caption = rack ? attempt(drawRegion) : undefined;
  byId("extent").textContent = caption ?? "There is none for these inputs.";
}

function redraw(isMoving = false) {
  showResults();
  if (model.times.length) showTime(model.times[byId("time").selectedIndex], isMoving);
}

addEventListener("hashchange", readAddress);
byId("time").addEventListener("change", () => redraw());
byId("turn").addEventListener("input", () => redraw(true));
byId("reset").addEventListener("click", () => changed(controls.forEach((control) => control.set(control.input.value))));
readAddress();

let drawnWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (drawnWidth !== document.body.clientWidth) redraw();
  drawnWidth = document.body.clientWidth;
  // In a notebook the page is in a frame, which then grows to fit, up to its max-height.
  if (window.frameElement) frameElement.style.height = `${document.body.offsetHeight + 2}px`;
}).observe(document.body);
