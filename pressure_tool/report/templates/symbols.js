// Each symbol differs in shape as well as in colour. Corners are x, y pairs around the element.
const star = Array.from({ length: 10 }, (_, k) => [Math.sin(k * Math.PI / 5), -Math.cos(k * Math.PI / 5)]
  .map(v => v * (k % 2 ? 5 : 12))).flat();
const bowTie = size => [-size, -0.75 * size, size, 0.75 * size, size, -0.75 * size, -size, 0.75 * size];
const SYMBOLS = {
  reservoir: { corners: [-9, -6, 9, -6, 5, 6, -5, 6], fill: "#1c2329" },
  tank: { corners: [-5, -7, 5, -7, 5, 7, -5, 7], fill: "#1c2329" },
  pump: { corners: [-5, -6, 7, 0, -5, 6], fill: "#1c2329" },
  valve: { corners: bowTie(6), fill: "#1c2329" },
  sensor: { corners: [0, -6, 6, 0, 0, 6, -6, 0], fill: "#fff", edge: "#1c2329" },
  "new logger": { corners: [0, -8, 8, 0, 0, 8, -8, 0], fill: "#d55e00" },
  blind: { ring: 4, edge: "#c62828" },
  "out of service": { corners: [-8, -5, -5, -8, 0, -3, 5, -8, 8, -5, 3, 0, 8, 5, 5, 8, 0, 3, -5, 8, -8, 5, -3, 0], fill: "#1c2329" },
  violation: { corners: [0, -7, 7, 5, -7, 5], fill: "#c62828" },
  "critical node": { ring: 9, edge: "#d81b60" },
  "cut off": { cross: 3.5, edge: "#c62828" },
  tie: { dashes: true, edge: "#d55e00" },
  closure: { corners: [-6, -6, 6, -6, 6, 6, -6, 6], cross: 6, fill: "#fff", edge: "#c62828" },
  "retuned valve": { corners: bowTie(9), fill: "#fff", edge: "#d55e00" },
  "new valve": { corners: bowTie(9), fill: "#d55e00" },
  turbine: { ring: 9, cross: 5, fill: "#f0e442", edge: "#1c2329" },
  "as likely": { corners: bowTie(6), fill: "#fff", edge: "#c62828" },
  throttled: { corners: bowTie(9), fill: "#c62828" },
  leak: { corners: star, fill: "#d55e00" },
};

function drawSymbol(pen, name, x, y) {
  const { corners, ring, cross, dashes, fill, edge } = SYMBOLS[name];
  pen.beginPath();
  for (let k = 0; corners && k < corners.length; k += 2) pen.lineTo(x + corners[k], y + corners[k + 1]);
  pen.closePath();
  if (ring) pen.arc(x, y, ring, 0, 2 * Math.PI);
  if (dashes) for (const from of [-11, 2]) pen.rect(x + from, y - 1, 9, 2);
  pen.lineWidth = edge ? 2 : 1.2;
  pen.strokeStyle = edge || "#fff";
  pen.fillStyle = fill || "transparent";
  pen.fill();
  for (const side of cross ? [-1, 1] : []) {
    pen.moveTo(x - cross, y - side * cross);
    pen.lineTo(x + cross, y + side * cross);
  }
  pen.stroke();
}
