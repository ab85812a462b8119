// Draws each chart at the page's width, and keeps all lines over a long period on the same chosen days.
const DAY_MS = 864e5, NARROW_PX = 520, PRINT_PX = {width: 680, height: 860};
const CONFIG = {displaylogo: false, modeBarButtons: [["toImage", "zoomIn2d", "zoomOut2d", "autoScale2d"]]};

const charts = [...document.querySelectorAll("script.chart")].map(source => ({
  box: source.previousElementSibling,
  ...JSON.parse(source.textContent),
}));
const weekly = charts.filter(chart => chart.week);
const chosen = {from: Date.parse(weekly[0]?.week), days: 7};
const isoDay = ms => new Date(ms).toISOString().slice(0, 10);

function unpacked({dtype, bdata}) {
  const text = atob(bdata), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new (dtype === "f8" ? Float64Array : Float32Array)(bytes.buffer);
}

// Only the chosen days go to Plotly, so each panel's scale fits them.
function chosenDays(chart, layout) {
  const whole = chosen.days === Infinity;
  const [from, to] = whole ? [chart.x[0], chart.x.at(-1)] : [chosen.from, chosen.from + chosen.days * DAY_MS];
  const first = Math.max(0, chart.x.findIndex(ms => ms > from) - 1);
  const end = chart.x.findIndex(ms => ms >= to) + 1 || chart.x.length;
  layout.xaxis.range = [from, to].map(ms => new Date(ms).toISOString().slice(0, 16));
  return chart.data.map(trace => ({...trace, x: chart.x.slice(first, end), y: trace.y.slice(first, end)}));
}

function shrink(layout) {
  layout.font.size = 10;
  Object.assign(layout.margin, {l: 48, r: 8});
  for (const [key, axis] of Object.entries(layout)) if (/^.axis/.test(key) && axis.title) axis.title.font.size = 10;
}

// Names that have no room side by side go down the page, with their bars lying.
function laidDown(data, layout) {
  const names = layout.xaxis.type === "category" ? data[0].x : [];
  const longest = Math.max(...names.flatMap(name => name.split("<br>")).map(line => line.length));
  const fits = names.length * longest * 0.6 * layout.font.size < layout.width - 90;
  if (!names.length || names.length > 20 || fits) return data;
  [layout.xaxis, layout.yaxis] = [layout.yaxis, {...layout.xaxis, autorange: "reversed"}];
  layout.yaxis.ticklabelstandoff = 6;
  layout.height = 110 + names.length * Math.max(44, 12 * data.length);
  return data.map(({x, y, error_y, text, ...rest}) => ({
    ...rest, x: y, error_x: error_y, orientation: "h", hoverinfo: text ? "skip" : "all",
    y: text ? x.map((name, row) => `${name.length > 30 ? name : name.replaceAll("<br>", " ")}<br><b>${text[row]}</b>`) : x,
  }));
}

function draw(chart, width = chart.box.clientWidth, tallest = Infinity) {
  const layout = {...structuredClone(chart.layout), width};
  let data = chart.week ? chosenDays(chart, layout) : chart.data.map(trace => ({x: chart.x, ...trace}));
  if (width < NARROW_PX || layout.height > 1.2 * tallest) shrink(layout);
  if (width < NARROW_PX && layout.legend2) layout.height *= 1.2;  // legends between panels take two lines
  if (width <= PRINT_PX.width || data[0].x?.length > 10) data = laidDown(data, layout);
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;  // a finger scrolls the page
  layout.height = Math.min(layout.height, tallest);
  chart.box.style.height = `${layout.height}px`;
  chart.width = width;
  Plotly.react(chart.box, data, layout, CONFIG);
}

function choose(from, days = chosen.days) {
  const {x} = weekly[0], dayOf = ms => Math.floor(ms / DAY_MS) * DAY_MS;
  if (!Number.isNaN(from)) chosen.from = Math.max(dayOf(x[0]), Math.min(from, dayOf(x.at(-1) - 1)));
  chosen.days = days;
  for (const chart of weekly) {
    const controls = chart.box.previousElementSibling;
    controls.querySelector("input").value = isoDay(chosen.from);
    for (const each of controls.querySelectorAll("[data-days]")) each.ariaPressed = +each.dataset.days === days;
    for (const each of controls.querySelectorAll("[data-step], input")) each.disabled = days === Infinity;
    draw(chart);
  }
}

for (const chart of weekly) {
  chart.x = unpacked(chart.x);
  for (const trace of chart.data) trace.y = unpacked(trace.y);
  const controls = chart.box.previousElementSibling, input = controls.querySelector("input");
  [input.min, input.max] = [isoDay(chart.x[0]), isoDay(chart.x.at(-1) - 1)];
  input.onchange = () => input.value && input.validity.valid && choose(input.valueAsNumber);
  controls.onclick = ({target: {dataset: {step, days}}}) => {
    if (step) choose(chosen.from + step * chosen.days * DAY_MS);
    if (days) choose(chosen.from, +days);
  };
}

for (const chart of charts) if (!chart.week) draw(chart);
if (weekly.length) choose(chosen.from);

for (const chart of charts.filter(each => each.chooses_week && weekly.length)) {
  chart.box.on("plotly_click", ({points: [{x}]}) => {
    const day = new Date(x.slice(0, 10));
    choose(day - ((day.getUTCDay() + 6) % 7) * DAY_MS, 7);
    weekly[0].box.closest("section").scrollIntoView();
  });
}

let printing = false, unfolded = [];
function fit() {
  for (const chart of charts) if (!printing && chart.width !== chart.box.clientWidth) draw(chart);
}
addEventListener("resize", fit);
addEventListener("beforeprint", () => {
  printing = true;
  // Paper cannot unfold, so it gets every folded table.
  unfolded = [...document.querySelectorAll("details:not([open]):has(table)")];
  for (const each of unfolded) each.open = true;
  for (const chart of charts) draw(chart, PRINT_PX.width, PRINT_PX.height);
});
addEventListener("afterprint", () => {
  printing = false;
  for (const each of unfolded) each.open = false;
  fit();
});
