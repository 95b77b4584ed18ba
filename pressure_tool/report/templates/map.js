// Drawing, panning, zooming and hovering.
const canvas = byId("map"), pen = canvas.getContext("2d"), tip = byId("tip"), slider = byId("time");
const NO_VALUE = "#b4bbc2";
const view = { x: 0, y: 0, scale: 1, whole: 1, width: 0, height: 0 };
const point = node => [nodes.xy[2 * node], nodes.xy[2 * node + 1]];
const lines = links.ids.map((_, link) => [...point(links.start[link]), ...(links.bends[link] || []), ...point(links.end[link])]);
const toScreen = (x, y) => [view.width / 2 + (x - view.x) * view.scale, view.height / 2 - (y - view.y) * view.scale];
const widest = links.diameter.reduce((a, b) => Math.max(a, b), 1e-9);
const extent = [0, 1].map(axis => nodes.xy.reduce((far, v, k) => k % 2 === axis ? Math.max(far, v) : far, 1));
let pending = false, labelled = null;

// A new valve has no length. It is shown a little way along its pipe, so that one can tell which that is.
function middle(link) {
  const pipe = lines[marks.links[link]?.pipe], [x, y] = lines[link];
  if (pipe) {
    const [nextX, nextY] = pipe[0] === x && pipe[1] === y ? pipe.slice(2, 4) : pipe.slice(-4, -2);
    return [0.7 * x + 0.3 * nextX, 0.7 * y + 0.3 * nextY];
  }
  const line = lines[link], at = 2 * Math.floor((line.length / 2 - 1) / 2);
  return [(line[at] + line[at + 2]) / 2, (line[at + 1] + line[at + 3]) / 2];
}

const symbols = [
  ...nodes.kinds.flatMap((kind, node) => isJunction(node) ? [] : [{ name: kind, node }]),
  ...links.kinds.flatMap((kind, link) => kind === "pipe" || marks.links[link]?.role ? [] : [{ name: kind === "pump" ? kind : "valve", link }]),
  ...Object.entries(marks.links).flatMap(([link, { role }]) => role ? [{ name: role, link: +link }] : []),
  ...Object.entries(marks.nodes).flatMap(([node, { role }]) => role ? [{ name: role, node: +node }] : []),
  ...Object.entries(marks.links).flatMap(([link, { broken }]) => broken ? [{ name: "violation", link: +link }] : []),
  ...Object.entries(marks.nodes).flatMap(([node, { broken }]) => broken ? [{ name: "violation", node: +node }] : []),
].sort((a, b) => Object.keys(SYMBOLS).indexOf(a.name) - Object.keys(SYMBOLS).indexOf(b.name));
const place = ({ node, link }) => node === undefined ? middle(link) : point(node);
const isBuilt = ({ name }) => layer.run === "after" || !runs.after || !["tie", "new valve", "turbine", "closure", "violation"].includes(name);

function colour(value) {
  const share = (value - layer.low) / (layer.high - layer.low || 1);
  return value === value ? layer.colours[Math.round(40 * Math.min(Math.max(share, 0), 1))] : NO_VALUE;
}

function trace(path, link) {
  const line = lines[link];
  for (let k = 0; k < line.length; k += 2) path[k ? "lineTo" : "moveTo"](...toScreen(line[k], line[k + 1]));
  return path;
}

function drawPipes(frame, size) {
  const paths = new Map();
  for (let link = 0; link < linkCount; link++) {
    if (marks.links[link]?.role === "tie") continue;
    const value = layer.atLink(frame, link), bold = layer.bold && value === value;
    const width = size * (0.8 + Math.round(4 * links.diameter[link] / widest) / 4) + (bold ? 1.5 : 0);
    const key = `${width}|${colour(value)}`;
    if (!paths.has(key)) paths.set(key, new Path2D());
    trace(paths.get(key), link);
  }
  for (const [key, path] of [...paths].sort((a, b) => b[0].endsWith(NO_VALUE) - a[0].endsWith(NO_VALUE))) {
    [pen.lineWidth, pen.strokeStyle] = key.split("|");
    pen.stroke(path);
  }
}

function drawJunctions(frame, size) {
  for (let node = 0; node < nodeCount; node++) {
    if (!isJunction(node) || helpers.has(node)) continue;
    const [x, y] = toScreen(...point(node)), value = pressure(layer.run, frame, node);
    if (x < -9 || y < -9 || x > view.width + 9 || y > view.height + 9) continue;
    if (value !== value) drawSymbol(pen, "cut off", x, y);
    else if (size > 1.3 && layer.atNode) {
      pen.fillStyle = colour(layer.atNode(frame, node));
      pen.beginPath();
      pen.arc(x, y, 1.5 * size, 0, 2 * Math.PI);
      pen.fill();
    }
  }
}

function drawDisc(x, y, fillStyle) {
  Object.assign(pen, { fillStyle, strokeStyle: SYMBOLS.sensor.edge, lineWidth: 1.2 }).beginPath();
  pen.arc(x, y, 8, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}

function draw() {
  pending = false;
  const frame = +slider.value, size = Math.min(Math.max(6000 * view.scale / Math.sqrt(nodeCount), 0.8), 3);
  pen.clearRect(0, 0, view.width, view.height);
  pen.lineCap = pen.lineJoin = "round";
  drawPipes(frame, size);
  drawJunctions(frame, size);
  for (const symbol of symbols.filter(isBuilt)) {
    const value = layer.atMark?.(symbol.node);
    if (value !== undefined) drawDisc(...toScreen(...place(symbol)), colour(value));
    else if (symbol.name !== "tie") drawSymbol(pen, symbol.name, ...toScreen(...place(symbol)));
    else {
      Object.assign(pen, { lineWidth: 4, strokeStyle: SYMBOLS.tie.edge }).setLineDash([5, 7]);
      pen.stroke(trace(new Path2D(), symbol.link));
      pen.setLineDash([]);
    }
  }
  drawLabels();
  canvas.classList.toggle("zoomed", view.scale > 1.01 * view.whole);
  byId("now").textContent = `${data.times[frame]} h`;
}

function redraw() {
  if (!pending) requestAnimationFrame(draw);
  pending = true;
}

function fit() {
  const width = canvas.clientWidth, ratio = Math.max(devicePixelRatio, 2);
  const height = Math.round(Math.min(Math.max((width - 60) * extent[1] / extent[0] + 90, 240), 620));
  canvas.style.height = `${height}px`;
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  const whole = Math.min((width - 60) / extent[0], (height - 90) / extent[1]);
  Object.assign(view, { x: extent[0] / 2, y: extent[1] / 2 + 15 / whole, scale: whole, whole, width, height });
  draw();
}

function zoom(factor, x = view.width / 2, y = view.height / 2) {
  const scale = Math.min(Math.max(view.scale * factor, view.whole / 2), view.whole * 3000);
  view.x += (x - view.width / 2) * (1 / view.scale - 1 / scale);
  view.y -= (y - view.height / 2) * (1 / view.scale - 1 / scale);
  view.scale = scale;
  tip.hidden = true;
  redraw();
}

function nearest(x, y) {
  let best = null, least = 11;
  const consider = (element, distance) => { if (distance < least) [best, least] = [element, distance]; };
  const from = ([a, b]) => Math.hypot(a - x, b - y);
  for (const symbol of symbols.filter(isBuilt)) consider(symbol, from(toScreen(...place(symbol))) - 4);
  for (let node = 0; node < nodeCount; node++) if (!helpers.has(node)) consider({ node }, from(toScreen(...point(node))));
  lines.forEach((line, link) => {
    for (let k = 2; k < line.length; k += 2) {
      const [ax, ay] = toScreen(line[k - 2], line[k - 1]), [bx, by] = toScreen(line[k], line[k + 1]);
      const along = Math.min(Math.max(((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1), 0), 1);
      consider({ link }, from([ax + along * (bx - ax), ay + along * (by - ay)]) + 5);
    }
  });
  return best;
}

function describe({ node, link }) {
  const isNode = node !== undefined, frame = +slider.value, mark = isNode ? marks.nodes[node] : marks.links[link];
  const rows = [isNode ? nodes.ids[node] : links.ids[link], mark?.role || (isNode ? nodes.kinds[node] : links.kinds[link])];
  for (const [name, run] of nodes.kinds[node] === "reservoir" ? [] : Object.entries(runs)) {
    const value = isNode ? pressure(name, frame, node) : run.flow[frame * linkCount + link];
    const text = value === value ? `${value.toFixed(Math.abs(value) < 10 ? 2 : 1)} ${isNode ? units.pressure : units.flow}` : isNode ? "cut off" : "–";
    rows.push(`${isNode ? "Pressure" : "Flow"}${runs.after ? ` ${name}` : ""}: ${text}`);
  }
  if (links.diameter[link]) rows.push(`Diameter: ${links.diameter[link]} ${units.diameter}`);
  if (links.likelihood[link]) rows.push(`Chance of a leak: ${(100 * links.likelihood[link]).toFixed(1)} %`);
  return [...rows, ...(mark?.tips || [])];
}

function label(element, x, y) {
  labelled = element && [element, x, y];
  tip.hidden = !element;
  if (!element) return;
  tip.replaceChildren(...describe(element).map((text, row) => Object.assign(document.createElement(row ? "div" : "b"), { textContent: text })));
  tip.style.left = `${Math.max(x + 16 + tip.offsetWidth < view.width ? x + 14 : x - 14 - tip.offsetWidth, 0)}px`;
  tip.style.top = `${Math.max(Math.min(y + 12, view.height - tip.offsetHeight), 0)}px`;
}

function choose(chosen) {
  layer = chosen;
  for (const button of byId("layers").children) button.setAttribute("aria-pressed", button.textContent === layer.label);
  const ramp = byId("ramp").getContext("2d");
  layer.colours.forEach((fillStyle, k) => Object.assign(ramp, { fillStyle }).fillRect(4 * k - 2, 0, 4, 12));
  byId("quantity").textContent = layer.quantity;
  for (const [id, sign] of [["low", "≤ "], ["high", "≥ "]]) byId(id).textContent = (layer.atNode && isClipped ? sign : "") + layer[id];
  redraw();
}

for (const each of layers) {
  byId("layers").append(Object.assign(document.createElement("button"), { textContent: each.label, onclick: () => choose(each) }));
}
const anyCutOff = Object.values(runs).some(run => run.pressure.some(v => v !== v));
for (const name of new Set([...symbols.map(symbol => symbol.name), ...(anyCutOff ? ["cut off"] : [])])) {
  const entry = document.createElement("span"), sample = Object.assign(document.createElement("canvas"), { width: 52, height: 52 });
  sample.getContext("2d").scale(2, 2);
  drawSymbol(sample.getContext("2d"), name, 13, 13);
  entry.append(sample, name);
  byId("symbols").append(entry);
}

const fingers = new Map();
canvas.onpointerdown = event => {
  canvas.setPointerCapture(event.pointerId);
  fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
  label(nearest(event.offsetX, event.offsetY), event.offsetX, event.offsetY);
};
canvas.onpointerup = canvas.onpointercancel = event => fingers.delete(event.pointerId);
canvas.onpointerleave = event => { tip.hidden ||= event.pointerType === "mouse"; };
canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
  if (!fingers.has(pointerId)) return label(nearest(x, y), x, y);
  const [lastX, lastY] = fingers.get(pointerId), other = [...fingers].find(([id]) => id !== pointerId)?.[1];
  fingers.set(pointerId, [x, y]);
  if (other) return zoom(Math.hypot(x - other[0], y - other[1]) / (Math.hypot(lastX - other[0], lastY - other[1]) || 1), ...other);
  view.x -= (x - lastX) / view.scale;
  view.y += (y - lastY) / view.scale;
  zoom(1);
};
canvas.addEventListener("wheel", event => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, event.offsetX, event.offsetY);
}, { passive: false });
byId("closer").onclick = () => zoom(1.6);
byId("farther").onclick = () => zoom(1 / 1.6);
byId("fit").onclick = fit;
byId("layers").hidden = layers.length < 2;
byId("clock").hidden = data.times.length < 2;
slider.oninput = () => { redraw(); if (!tip.hidden) label(...labelled); };
byId("find").onchange = ({ target }) => {
  const node = nodes.ids.indexOf(target.value.trim()), link = links.ids.indexOf(target.value.trim());
  const element = node >= 0 ? { node } : link >= 0 ? { link } : null;
  target.setCustomValidity(element || !target.value ? "" : "No node or link has this ID.");
  if (!element) return target.reportValidity();
  [view.x, view.y] = place(element);
  zoom(Math.max(Math.sqrt(nodeCount) / 8 * view.whole / view.scale, 1));
  label(element, view.width / 2, view.height / 2);
};
addEventListener("resize", () => { if (canvas.clientWidth !== view.width) fit(); });
choose(layer);
fit();
