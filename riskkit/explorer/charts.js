// Plotly is parsed once for the page, and only when a chart is first shown.
function loadPlotly(source) {
  const parse = async () => {
    const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
    await import(url);
    URL.revokeObjectURL(url);
    return window.Plotly;
  };
  return (window.riskkitPlotly ??= parse());
}

async function render({ model, el }) {
  const Plotly = await loadPlotly(model.get("_plotly"));
  const grid = el.appendChild(document.createElement("div"));
  grid.className = "rk-charts";

  const keep = count => {
    for (const box of [...grid.children].slice(count)) {
      Plotly.purge(box);
      box.remove();
    }
    while (grid.children.length < count) grid.append(document.createElement("div"));
  };
  let width = 0;
  const draw = () => {
    width = grid.clientWidth;
    if (!width) return; // in a hidden tab
    const figures = model.get("figures");
    keep(figures.length);
    figures.forEach((figure, number) => {
      const box = grid.children[number];
      const { data, layout } = JSON.parse(figure);
      if (box.clientWidth < 280) layout.margin.t += 24; // on a phone the legend takes a second line
      Plotly.react(box, data, { ...layout, width: box.clientWidth }, { displaylogo: false });
      box.removeAllListeners("plotly_click");
      box.on("plotly_click", ({ points }) => {
        // A violation is drawn last, and wins over the days beside it.
        const point = points.reduce((a, b) => (b.curveNumber > a.curveNumber ? b : a));
        if (point.xaxis.type !== "date") return;
        model.set("clicked", String(point.x).slice(0, 10));
        model.save_changes();
      });
    });
  };

  const observer = new ResizeObserver(() => grid.clientWidth !== width && draw());
  observer.observe(grid);
  model.on("change:figures", draw);
  draw();
  return () => {
    observer.disconnect();
    model.off("change:figures", draw);
    keep(0);
  };
}

export default { render };
