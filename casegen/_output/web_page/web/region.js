// The region T <= t inside a rack of two or three dimensions. T need not be linear, so each pixel asks T itself.

const INK = [31, 58, 86];
const FILL = [139, 178, 214];
const PAPER = [255, 255, 255];
const FRAME = "#8794a1";
const LONGEST_SIDE = 5; // times the shortest: a thinner rack is drawn out of scale
const ELEVATION = 0.4; // radians

const mixed = (a, b, share) => a.map((channel, k) => channel + (b[k] - channel) * Math.min(Math.max(share, 0), 1));
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

// The rack's bounding box, and the time at a place given in shares of its sides. Outside the rack it is Infinity.
function rackOf(time, compile, point) {
  const axes = time.variables.map((v) => ({ ...v, lower: compile(v.lower), upper: compile(v.upper), ends: [] }));
  (function corners(k) {
    for (const end of k < axes.length ? [axes[k].lower(point), axes[k].upper(point)] : []) {
      axes[k].ends.push((point[axes[k].slot] = end));
      corners(k + 1);
    }
  })(0);
  for (const axis of axes) {
    axis.low = Math.min(...axis.ends);
    axis.side = Math.max(...axis.ends) - axis.low;
  }
  const [formula, slanted] = [compile(time.formula), axes.filter((axis) => axis.is_slanted)];
  function timeAt(u, v, w) {
    point[axes[0].slot] = axes[0].low + u * axes[0].side;
    point[axes[1].slot] = axes[1].low + v * axes[1].side;
    if (axes[2]) point[axes[2].slot] = axes[2].low + w * axes[2].side;
    for (const { slot, lower, upper } of slanted) {
      if (point[slot] < lower(point) || point[slot] > upper(point)) return Infinity;
    }
    return formula(point);
  }
  const longest = Math.max(...axes.map((axis) => axis.side)) || 1;
  const sides = axes.map((axis) => Math.max(axis.side / longest, 1 / LONGEST_SIDE));
  return { axes, timeAt, sides, isToScale: axes.every((axis) => axis.side * LONGEST_SIDE >= longest) };
}

// The least and the greatest time on a coarse grid.
function rangeOf(rack) {
  const grid = [0, 0.25, 0.5, 0.75, 1];
  const times = grid
    .flatMap((u) => grid.flatMap((v) => grid.map((w) => rack?.timeAt(u, v, w))))
    .filter(Number.isFinite);
  return times.length ? [Math.min(...times), Math.max(...times)] : [0, 1];
}

// A scene has `pixels`, which paints them row by row and yields after each, and `outline`, which draws the rack.
function flatScene(rack, threshold, criticalTimes, width, height) {
  const scale = Math.min((width - 64) / rack.sides[0], (height - 52) / rack.sides[1]);
  const [across, up] = rack.sides.map((side) => side * scale);
  const [left, bottom] = [(width - across) / 2 + 14, (height + up) / 2 - 14];
  function* pixels(image, density) {
    const shares = (count, share) => Array.from({ length: count + 1 }, (_, k) => share((k + 0.5) / density));
    const [us, vs] = [shares(image.width, (x) => (x - left) / across), shares(image.height, (y) => (bottom - y) / up)];
    const clamped = (share) => Math.min(Math.max(share, 0), 1);
    const rowAt = (v) => us.map((u) => rack.timeAt(clamped(u), clamped(v)));
    for (let j = 0, row = rowAt(vs[0]); j < image.height; j++, yield) {
      const next = rowAt(vs[j + 1]);
      for (let i = 0; i < image.width && vs[j] === clamped(vs[j]); i++) {
        if (us[i] !== clamped(us[i])) continue;
        // A difference in time, over the slope, is a distance in pixels: that gives smooth lines.
        const slope = Math.hypot(row[i + 1] - row[i], next[i] - row[i]);
        const line = (t, halfWidth) =>
          (halfWidth * density + 0.5 - Math.abs(row[i] - t) / slope) * (slope < Infinity) || 0;
        let colour = row[i] <= threshold ? FILL : row[i] < Infinity ? PAPER : mixed(PAPER, INK, 0.12);
        for (const t of criticalTimes)
          if (line(t, 0.4) > 0) colour = mixed(colour, INK, 0.25 * Math.min(line(t, 0.4), 1));
        paint(image, i, j, line(threshold, 0.9) > 0 ? mixed(colour, INK, line(threshold, 0.9)) : colour);
      }
      row = next;
    }
  }
  function outline(context) {
    context.strokeRect(left, bottom - up, across, up);
    const [x, y] = rack.axes;
    context.fillText(short(x.low), left, bottom + 12);
    context.fillText(short(x.low + x.side), left + across, bottom + 12);
    context.fillText(x.name, left + across / 2, bottom + 16);
    context.textAlign = "right";
    context.fillText(short(y.low + y.side), left - 6, bottom - up + 4);
    context.fillText(y.name, left - 10, bottom - up / 2);
  }
  return { pixels, outline };
}

// Ray casting: each pixel's ray walks into the box until T <= t, and is shaded by the slope of T there.
function solidScene(rack, threshold, azimuth, width, height) {
  const { sides, timeAt } = rack;
  const [c, s, cosUp, sinUp] = [Math.cos(azimuth), Math.sin(azimuth), Math.cos(ELEVATION), Math.sin(ELEVATION)];
  const [eye, right, up] = [
    [cosUp * c, cosUp * s, sinUp],
    [-s, c, 0],
    [-sinUp * c, -sinUp * s, cosUp],
  ];
  const light = eye.map((_, k) => 0.45 * eye[k] - 0.4 * right[k] + 0.8 * up[k]);
  const extent = (direction) => dot(direction.map(Math.abs), sides);
  const scale = Math.min((width - 70) / extent(right), (height - 44) / extent(up));
  const step = eye.map((part, k) => -(part || 1e-12) / sides[k]);
  const faceNormals = step.map((part, k) => [0, 0, 0].with(k, -Math.sign(part)));
  const from = [0.5, 0.5, 0.5]; // the current ray is at from + t * step, in shares of the sides
  const along = (t, k) => Math.min(Math.max(from[k] + t * step[k], 0), 1);
  const isIn = (t) => timeAt(along(t, 0), along(t, 1), along(t, 2)) <= threshold;

  // The depth and the normal where the ray through (a, b) on the screen meets the region.
  function hit(a, b) {
    let near = -Infinity;
    let far = Infinity;
    let face = 0;
    for (let k = 0; k < 3; k++) {
      from[k] = 0.5 + (a * right[k] + b * up[k]) / sides[k];
      const entry = ((step[k] > 0 ? 0 : 1) - from[k]) / step[k];
      if (entry > near) face = k;
      near = Math.max(near, entry);
      far = Math.min(far, entry + 1 / Math.abs(step[k]));
    }
    if (near >= far) return undefined;
    if (isIn(near)) return [near, faceNormals[face]];
    const count = Math.ceil(24 * (far - near));
    let [outside, inside] = [near, near];
    for (let k = 1; !isIn((inside = near + ((far - near) * k) / count)); k++) {
      if (k >= count) return undefined;
      outside = inside;
    }
    for (let k = 0; k < 8; k++) {
      if (isIn((outside + inside) / 2)) inside = (outside + inside) / 2;
      else outside = (outside + inside) / 2;
    }
    const place = from.map((_, k) => along(inside, k));
    const here = timeAt(...place);
    const slope = sides.map((side, k) => {
      const shift = place[k] < 0.5 ? 1e-7 : -1e-7;
      return (timeAt(...place.with(k, place[k] + shift)) - here) / shift / side;
    });
    const size = Math.hypot(...slope);
    return [inside, size > 0 && size < Infinity ? slope.map((part) => part / size) : eye];
  }
  function* pixels(image, density) {
    const unit = 1 / (scale * density);
    const isEdge = (p, q) => !p !== !q || (p && (dot(p[1], q[1]) < 0.985 || Math.abs(p[0] - q[0]) > 0.06));
    for (let j = 0, above = []; j < image.height; j++, yield) {
      const row = [];
      for (let i = 0; i < image.width; i++) {
        const found = (row[i] = hit((i - image.width / 2) * unit, (image.height / 2 - j) * unit));
        if (density >= 1 && (isEdge(found, row[i - 1]) || isEdge(found, above[i]))) paint(image, i, j, INK);
        else if (found) paint(image, i, j, mixed([70, 112, 156], [196, 219, 240], 0.2 + 0.8 * dot(found[1], light)));
      }
      above = row;
    }
  }
  function outline(context) {
    const onScreen = (corner) => {
      const offset = corner.map((share, k) => (share - 0.5) * sides[k]);
      return [width / 2 + scale * dot(offset, right), height / 2 - scale * dot(offset, up)];
    };
    const back = eye.map((part) => (part > 0 ? 0 : 1));
    for (let bits = 0; bits < 8; bits++) {
      const corner = [bits & 1, (bits >> 1) & 1, bits >> 2];
      for (const k of [0, 1, 2].filter((k) => !corner[k])) {
        context.setLineDash(corner.every((end, axis) => axis === k || end === back[axis]) ? [2, 4] : []);
        context.beginPath();
        context.moveTo(...onScreen(corner));
        context.lineTo(...onScreen(corner.with(k, 1)));
        context.stroke();
      }
    }
    rack.axes.forEach((axis, k) =>
      context.fillText(axis.name, ...onScreen([0, 0, 0].with(k, 1 + 15 / scale / sides[k]))),
    );
  }
  return { pixels, outline };
}

function paint(image, i, j, [red, green, blue]) {
  const at = 4 * (j * image.width + i);
  image.data[at] = red;
  image.data[at + 1] = green;
  image.data[at + 2] = blue;
  image.data[at + 3] = 255;
}

// Paints a coarse picture at once, and then a sharp one in slices, so that the sliders never wait for it.
class RegionPainter {
  constructor(canvas) {
    this.canvas = canvas;
    this.buffer = document.createElement("canvas");
  }

  clear() {
    clearTimeout(this.pending);
    this.canvas.getContext("2d").reset();
    this.canvas.removeAttribute("aria-busy");
  }

  draw(sceneFor, isMoving) {
    this.clear();
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (!width || !height) return;
    const scene = sceneFor(width, height);
    const start = (density) => {
      const image = new ImageData(Math.ceil(width * density), Math.ceil(height * density));
      return [image, scene.pixels(image, density)];
    };
    const [draft, draftRows] = start(isMoving ? 0.4 : 1);
    while (!draftRows.next().done);
    this.show(draft, scene, width, height);
    const [image, rows] = start(2);
    const slice = () => {
      for (const end = performance.now() + 12; performance.now() < end;) {
        if (attempt(() => rows.next().done, true)) {
          this.canvas.removeAttribute("aria-busy");
          return this.show(image, scene, width, height);
        }
      }
      this.pending = setTimeout(slice);
    };
    this.canvas.setAttribute("aria-busy", "true");
    this.pending = setTimeout(slice, 40);
  }

  show(image, scene, width, height) {
    Object.assign(this.buffer, { width: image.width, height: image.height }).getContext("2d").putImageData(image, 0, 0);
    const context = Object.assign(this.canvas, { width: 2 * width, height: 2 * height }).getContext("2d");
    context.scale(2, 2);
    context.drawImage(this.buffer, 0, 0, width, height);
    const font = `13px ${getComputedStyle(this.canvas).fontFamily}`;
    Object.assign(context, {
      strokeStyle: FRAME,
      fillStyle: "#1c2733",
      font,
      textAlign: "center",
      textBaseline: "middle",
    });
    scene.outline(context);
  }
}
