// Level and power against h. Names are users' text, so they enter through textContent only.
const data = JSON.parse(document.getElementById("rates").textContent);
const VIRIDIS = [
  "#440154", "#482475", "#414487", "#355f8d", "#2a788e",
  "#21918c", "#22a884", "#44bf70", "#7ad151", "#bddf26",
];
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [400, 280, 42, 390, 10, 240];
const Z = 1.96;

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const node = inSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// A curve's rates by h, each with its Monte Carlo error and Wilson's interval.
function pointsOf(curve) {
  const points = data.grids[curve.grid].map((h, i) => {
    const N = Array.isArray(curve.N) ? curve.N[i] : curve.N;
    const rate = curve.rejections[i] / N;
    const error = Math.sqrt((rate * (1 - rate)) / N);
    const shrink = 1 + Z ** 2 / N;
    const centre = (rate + Z ** 2 / (2 * N)) / shrink;
    const half = (Z * Math.hypot(error, Z / (2 * N))) / shrink;
    return [h, { h, N, rate, error, low: centre - half, high: centre + half }];
  });
  return new Map(points);
}

function linesOf(curves) {
  const step = (VIRIDIS.length - 1) / Math.max(curves.length - 1, 1);
  return curves.map((curve, i) => ({
    name: `effect ${curve.effect}`,
    look: { class: "curve", style: `--colour: ${VIRIDIS[Math.round(i * step)]}` },
    points: pointsOf(curve),
  }));
}

function withError(point) {
  if (!point) return "–";
  const digits = point.N > 5000 ? 4 : 3;
  return `${point.rate.toFixed(digits)} (${point.error.toFixed(digits)})`;
}

function nearest(values, wanted) {
  return values.reduce((a, b) => (Math.abs(b - wanted) < Math.abs(a - wanted) ? b : a));
}

function ticks(highest) {
  const unit = 10 ** Math.floor(Math.log10(highest / 5));
  const step = unit * [1, 2, 5, 10].find((factor) => highest / (unit * factor) <= 6);
  const count = Math.ceil(highest / step - 1e-9) + 1;
  return Array.from({ length: count }, (_, i) => Number((i * step).toPrecision(6)));
}

// Returns the functions from h and from a rate to the place in the chart.
function drawAxes(svg, largestH, highestRate) {
  const [xs, ys] = [ticks(largestH), ticks(highestRate)];
  const x = (h) => LEFT + ((RIGHT - LEFT) * h) / xs.at(-1);
  const y = (rate) => BOTTOM - ((BOTTOM - TOP) * rate) / ys.at(-1);
  const across = (rate, kind) =>
    add(svg, "line", { x1: LEFT, x2: RIGHT, y1: y(rate), y2: y(rate), class: kind });
  for (const rate of ys) {
    across(rate, "grid");
    add(svg, "text", { x: LEFT - 6, y: y(rate) + 4, class: "beside" }, rate);
  }
  for (const h of xs) add(svg, "text", { x: x(h), y: BOTTOM + 16 }, h);
  add(svg, "text", { x: (LEFT + RIGHT) / 2, y: HEIGHT - 6 }, "bandwidth h");
  across(data.alpha, "nominal");
  return { x, y };
}

function drawLine(svg, line, { x, y }) {
  const path = (key) => [...line.points.values()].map((point) => `${x(point.h)},${y(point[key])}`);
  const group = add(svg, "g", line.look);
  add(group, "polygon", { points: [...path("low"), ...path("high").reverse()].join(" ") });
  add(group, "polyline", { points: path("rate").join(" ") });
}

// Marks one h, and lists every curve's rate there: points that overlap can all be read.
function addCursor(box, svg, lines, grid, { x, y }) {
  const cursor = add(svg, "g", { class: "cursor" });
  const readout = add(box, "div", { class: "readout" });
  let current;

  function show(h) {
    current = h;
    cursor.replaceChildren();
    readout.replaceChildren();
    add(cursor, "line", { x1: x(h), x2: x(h), y1: TOP, y2: BOTTOM });
    add(readout, "p", {}, `At h = ${h}, with the Monte Carlo error:`);
    const list = add(readout, "ul");
    const texts = lines.map((line) => {
      const point = line.points.get(h);
      if (point) add(cursor, "circle", { cx: x(h), cy: y(point.rate), r: 3, ...line.look });
      const entry = add(add(list, "li", line.look), "span", {}, `${line.name}: ${withError(point)}`);
      return entry.textContent;
    });
    svg.setAttribute("aria-valuenow", h);
    svg.setAttribute("aria-valuetext", `h = ${h}; ${texts.join("; ")}`);
  }

  function point(event) {
    const { left, width } = svg.getBoundingClientRect();
    const place = ((event.clientX - left) * WIDTH) / width;
    show(nearest(grid, (place - x(0)) / (x(1) - x(0))));
  }

  function press(event) {
    const all = grid.length;
    const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, Home: -all, End: all };
    if (!(event.key in steps)) return;
    event.preventDefault();
    show(grid[Math.min(Math.max(grid.indexOf(current) + steps[event.key], 0), all - 1)]);
    choose(current);
  }

  svg.addEventListener("pointermove", point);
  svg.addEventListener("pointerdown", point);
  svg.addEventListener("click", () => choose(current));
  svg.addEventListener("keydown", press);
  show(nearest(grid, chosenH ?? grid[Math.floor(grid.length / 2)]));
}

function addTable(box, name, lines, grid) {
  const details = add(box, "details", isTableOpen[name] ? { open: "" } : {});
  details.addEventListener("toggle", () => (isTableOpen[name] = details.open));
  add(details, "summary", {}, `${name} as a table`);
  const frame = { class: "wide", tabindex: 0, role: "group", "aria-label": `${name} by h` };
  const table = add(add(details, "div", frame), "table");
  const header = add(add(table, "thead"), "tr");
  for (const text of ["h", ...lines.map((line) => line.name)]) {
    add(header, "th", { scope: "col" }, text);
  }
  const body = add(table, "tbody");
  for (const h of grid) {
    const row = add(body, "tr");
    add(row, "th", { scope: "row" }, h);
    for (const line of lines) add(row, "td", {}, withError(line.points.get(h)));
  }
}

function addChart(name, curves) {
  const box = add(document.getElementById("charts"), "div", { id: name.toLowerCase() });
  if (!curves.length) return add(box, "h3", {}, `${name}: not simulated here`);
  const lines = linesOf(curves);
  const all = lines.flatMap((line) => [...line.points.values()]);
  const grid = [...new Set(all.map((point) => point.h))].sort((a, b) => a - b);

  const counts = new Set([Math.min, Math.max].map((end) => end(...all.map((point) => point.N))));
  const failed = Math.max(...curves.map((curve) => curve.failures ?? 0));
  const without = failed ? `, without up to ${failed} failed replications` : "";
  add(box, "h3", {}, `${name}, N = ${[...counts].join("–")}${without}`);

  const svg = add(box, "svg", {
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    tabindex: 0,
    role: "slider",
    "aria-label": `${name} against h`,
    "aria-valuemin": grid[0],
    "aria-valuemax": grid.at(-1),
  });
  const highestLevel = Math.max(1.5 * data.alpha, ...all.map((point) => point.high));
  const scales = drawAxes(svg, grid.at(-1), curves[0].isNull ? highestLevel : 1);
  for (const line of lines) drawLine(svg, line, scales);
  addCursor(box, svg, lines, grid, scales);
  addTable(box, name, lines, grid);
}

// Each menu offers what exists under the choices before it, and keeps its value where it can.
function update() {
  let views = data.views;
  menus.forEach((menu, i) => {
    const values = [...new Set(views.map((view) => view.choice[i]))];
    const wishes = [menu.value || null, asked.get(menu.name), data.first[menu.name]];
    const wanted = wishes.find((value) => values.includes(value));
    menu.replaceChildren(...values.map((value) => new Option(value, value)));
    menu.value = wanted ?? values[0];
    menu.parentNode.hidden = values.length === 1 && values[0] === "";
    views = views.filter((view) => view.choice[i] === menu.value);
  });
  document.getElementById("charts").replaceChildren();
  addChart("Level", views[0].curves.filter((curve) => curve.isNull));
  addChart("Power", views[0].curves.filter((curve) => !curve.isNull));
}

// The view is in the query, so that it stays in the address when a link within the page is followed.
function choose(h) {
  chosenH = h;
  const view = [...menus.map((menu) => [menu.name, menu.value]), ["h", h ?? ""]];
  const query = new URLSearchParams(view.filter(([, value]) => value !== ""));
  history.replaceState(null, "", `?${query}#explore`);
}

const asked = new URLSearchParams(location.search);
const isTableOpen = {};
let chosenH = Number(asked.get("h")) || undefined;
const form = document.getElementById("choices");
const menus = data.keys.map((name) => add(add(form, "label", {}, name), "select", { name }));
form.addEventListener("change", () => {
  update();
  choose(chosenH);
});
update();
