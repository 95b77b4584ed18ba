// The data, and what each layer makes of it: a value for every node and link, and a scale of colours.
const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { nodes, links, units, marks } = data;
const nodeCount = nodes.ids.length, linkCount = links.ids.length;
const helpers = new Set(nodes.helpers), kept = new Set(links.kept);
const isJunction = node => nodes.kinds[node] === "junction";

function unpacked({ data: text, step, root }) {
  const bytes = atob(text), values = new Float32Array(bytes.length / 2);
  for (let k = 0; k < values.length; k++) {
    const whole = (bytes.charCodeAt(2 * k) << 16 | bytes.charCodeAt(2 * k + 1) << 24) >> 16;
    values[k] = whole === -32768 ? NaN : (whole * step) ** root;
  }
  return values;
}

const runs = {};
for (const [name, run] of Object.entries(data.runs)) runs[name] = { pressure: unpacked(run.pressure), flow: unpacked(run.flow) };
const pressure = (name, frame, node) => runs[name].pressure[frame * nodeCount + node];

function shades(stops) {
  const parts = stops.map(hex => [1, 3, 5].map(at => parseInt(hex.substr(at, 2), 16)));
  return Array.from({ length: 41 }, (_, k) => {
    const place = k / 40 * (stops.length - 1), from = Math.min(Math.floor(place), stops.length - 2);
    return `rgb(${parts[from].map((v, c) => Math.round(v + (parts[from + 1][c] - v) * (place - from)))})`;
  });
}
const VIRIDIS = shades(["#dde318", "#5ec962", "#21918c", "#3b528b", "#440154"]);
const BOTH_WAYS = shades(["#053061", "#4393c3", "#c4c4c4", "#e08214", "#7f3b08"]);

let isClipped = false;

// Over all frames, leaving out the few extreme junctions that would wash out the rest.
function range(values) {
  const found = [], stride = 1 + Math.floor(nodeCount * data.times.length / 200000);
  for (let k = 0; k < nodeCount * data.times.length; k += stride) {
    const node = k % nodeCount;
    if (isJunction(node) && !helpers.has(node)) found.push(...values(Math.floor(k / nodeCount), node).filter(v => v === v));
  }
  const sorted = Float32Array.from(found).sort(), skip = Math.floor(sorted.length / 500);
  isClipped ||= skip > 0;
  return sorted.length ? [sorted[skip], sorted[sorted.length - 1 - skip]] : [0, 1];
}

function fromNodes(atNode) {
  const atLink = (frame, link) => {
    const ends = [links.start[link], links.end[link]].filter(isJunction);
    return ends.reduce((sum, node) => sum + atNode(frame, node), 0) / ends.length;
  };
  return { atNode, atLink };
}

const [least, most] = range((frame, node) => Object.keys(runs).map(name => pressure(name, frame, node)));
const pressureLayer = (label, run) => ({
  label, run, quantity: `Pressure (${units.pressure})`, colours: VIRIDIS, low: Math.floor(least), high: Math.ceil(most + 1e-3),
  ...fromNodes((frame, node) => pressure(run, frame, node)),
});
const layers = runs.after ? [pressureLayer("Before", "before"), pressureLayer("After", "after")] : [pressureLayer("Pressure", "before")];
let layer = layers[layers.length - 1];
if (runs.after) {
  const change = (frame, node) => pressure("after", frame, node) - pressure("before", frame, node);
  const reach = Math.ceil(Math.max(0.5, ...range((frame, node) => [change(frame, node)]).map(Math.abs)));
  layers.push({
    label: "Difference", run: "after", quantity: `After less before (${units.pressure})`, colours: BOTH_WAYS, low: -reach, high: reach,
    ...fromNodes(change),
  });
}
if (data.extra === "size") {
  const atLink = (_, link) => links.kinds[link] === "pipe" && !kept.has(link) ? links.diameter[link] : NaN;
  const sizes = [...new Set(links.ids.map((_, link) => atLink(0, link)).filter(v => v === v))];
  if (sizes.length) layers.push(layer = {
    label: "New sizes", run: "after", quantity: `Diameter (${units.diameter})${kept.size ? "; grey is kept" : ""}`, colours: VIRIDIS,
    low: Math.min(...sizes), high: Math.max(...sizes), atLink, bold: true,
  });
}
if (data.extra === "likelihood" && Object.keys(links.likelihood).length) {
  layers.push(layer = {
    label: "Search area", run: "before", quantity: "Chance of a leak in the pipe (%)", colours: VIRIDIS, low: 0,
    high: Math.ceil(100 * Math.max(...Object.values(links.likelihood))), atLink: (_, link) => 100 * links.likelihood[link], bold: true,
  });
}
if (data.extra === "change") {
  const reachOf = (values, step) => step * Math.ceil(Object.values(values).reduce((most, v) => Math.max(most, Math.abs(v)), step) / step);
  const percent = reachOf(data.roughness, 5), residual = reachOf(data.residuals, 0.5);
  if (Object.keys(data.roughness).length) layers.push(layer = {
    label: "Roughness", run: "after", quantity: "Change of roughness (%)", colours: BOTH_WAYS, low: -percent, high: percent,
    atLink: (_, link) => data.roughness[link] ?? NaN, bold: true,
  });
  if (Object.keys(data.residuals).length) layers.push(layer = {
    label: "Residuals", run: "after", quantity: `Measured less modelled (${units.pressure})`, colours: BOTH_WAYS, low: -residual,
    high: residual, atLink: () => NaN, atMark: node => data.residuals[node],
  });
}
if (data.extra === "miss") {
  const sorted = Float32Array.from(Object.values(data.misses)).sort();
  layers.push(layer = {
    label: "Blind spots", run: "before", quantity: `A leak here is missed by (${units.length})`, colours: VIRIDIS, low: 0,
    high: Math.max(sorted[sorted.length - 1], 1), ...fromNodes((_, node) => data.misses[node] ?? NaN),
  });
}
