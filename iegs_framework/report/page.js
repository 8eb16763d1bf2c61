// Draws each figure from its data. The page shows the title and the legend itself.
const narrow = matchMedia("(max-width: 700px)");

function change(layout, changes) {
  for (const [path, value] of Object.entries(changes)) {
    const keys = path.split("."), last = keys.pop();
    keys.reduce((part, key) => (part[key] ??= {}), layout)[last] = value;
  }
}

function figureIn(json) {
  const figure = JSON.parse(json);
  for (const trace of figure.data) if (trace.x === null) trace.x = figure.data[0].x;
  return figure;
}

function draw(plot, json) {
  const figure = figureIn(json), layout = figure.layout, isMap = layout.meta?.kind == "wide map";
  if (narrow.matches) {
    // On a phone, a finger on a figure should scroll the page.
    change(layout, {...layout.meta?.narrow, dragmode: false});
    for (const trace of figure.data) change(trace, trace.meta?.narrow ?? {});
  }
  const top = isMap ? 26 : 12, freed = (layout.margin?.t ?? layout.template.layout.margin.t) - top;
  change(layout, {title: {}, showlegend: false, "margin.t": top, height: layout.height - freed});
  plot.style.height = plot.style.minHeight = `${layout.height}px`;
  const save = {
    name: "Save as a picture",
    icon: Plotly.Icons.camera,
    click: () => Plotly.downloadImage(figureIn(json), {width: 1000, scale: 2, filename: "figure"}),
  };
  const buttons = isMap ? ["pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"] : ["resetScale2d"];
  figure.config = {
    responsive: true,
    displaylogo: false,
    displayModeBar: isMap || (narrow.matches ? false : "hover"),
    modeBarButtons: [narrow.matches ? buttons : [...buttons, save]],
  };
  for (const entry of plot.parentNode.querySelectorAll(".legend .off")) entry.classList.remove("off");
  return Plotly.newPlot(plot, figure);
}

function toggle(plot, entry) {
  const own = plot.data[entry.dataset.trace], hidden = entry.classList.toggle("off");
  const alike = trace => trace === own || (own.legendgroup && trace.legendgroup == own.legendgroup);
  Plotly.restyle(plot, {visible: !hidden}, plot.data.flatMap((trace, k) => (alike(trace) ? k : [])));
}

const figures = [...document.querySelectorAll(".plot > script")].map(s => [s.parentNode, s.textContent]);
for (const [plot] of figures) {
  for (const entry of plot.parentNode.querySelectorAll(".legend button")) {
    entry.addEventListener("click", () => toggle(plot, entry));
  }
}

async function drawAll() {
  delete document.body.dataset.drawn;
  for (const [plot, json] of figures) {
    await new Promise(resolve => setTimeout(resolve)); // The text can be read meanwhile.
    await draw(plot, json);
  }
  document.body.dataset.drawn = "all";
}
narrow.addEventListener("change", drawAll);
drawAll();
