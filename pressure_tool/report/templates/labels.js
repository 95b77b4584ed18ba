// Names beside the devices. One that would cover another is left out until the map is zoomed in.
const MOST_LABELS = 60, LABEL_HEIGHT = 16, LABEL_GAP = 12;
const captions = [
  ...Object.entries(marks.links).map(([link, mark]) => ({ ...mark, link: +link })),
  ...Object.entries(marks.nodes).map(([node, mark]) => ({ ...mark, node: +node })),
].filter(each => each.label).sort((a, b) => rankOf(a) - rankOf(b));
let shownLabels = [];

// What is to be built comes first.
function rankOf({ role }) {
  return { closure: 1, "out of service": 2, "critical node": 3 }[role] ?? (role ? 0 : 4);
}

const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && Math.abs(a.y - b.y) < LABEL_HEIGHT;

function roomFor(text, x, y, taken) {
  const width = pen.measureText(text).width + 6;
  const boxes = [0, -1, 1, -2, 2].flatMap(row => [x + LABEL_GAP, x - LABEL_GAP - width].map(left => ({ x: left, y: y + row * LABEL_HEIGHT, width })));
  const isInside = box => box.x >= 0 && box.x + width <= view.width && box.y >= LABEL_HEIGHT / 2 && box.y <= view.height - LABEL_HEIGHT / 2;
  return boxes.find(box => isInside(box) && !taken.some(other => overlap(box, other)));
}

function drawLabels() {
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", textBaseline: "middle" });
  const wanted = captions.filter(each => isBuilt({ name: each.role })).map(each => [each, ...toScreen(...place(each))]);
  const taken = wanted.flatMap(([{ role }, x, y]) => role ? [{ x: x - 9, y, width: 18 }] : []);
  shownLabels = [];
  for (const [{ label: text }, x, y] of wanted) {
    const box = shownLabels.length < MOST_LABELS && roomFor(text, x, y, taken);
    if (!box) continue;
    taken.push(box);
    shownLabels.push(text);
    pen.fillStyle = "#ffffffd9";
    pen.fillRect(box.x, box.y - LABEL_HEIGHT / 2, box.width, LABEL_HEIGHT);
    pen.fillStyle = "#1c2329";
    pen.fillText(text, box.x + 3, box.y);
  }
  canvas.setAttribute("aria-label", ["Map of the network", ...shownLabels].join("; "));
}
