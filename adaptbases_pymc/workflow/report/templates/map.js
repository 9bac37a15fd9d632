// The report's map. Users' text goes into the page through textContent, or else has been escaped for Plotly.
(function () {
  "use strict";
  const element = (id) => document.getElementById(id);
  const atlas = JSON.parse(element("atlas").textContent);
  const map = element("map");
  const number = (value, digits) => value.toLocaleString("en", { maximumSignificantDigits: digits });
  const atTime = (frames) => frames[frames.length > 1 ? element("time").selectedIndex : 0];
  const layer = () => atlas.layers[element("layer").selectedIndex];
  // The last that was pointed at, which is read again when the layer or the time changes.
  let point = null;

  function image(values) {
    const rows = atlas.middles[1].map(() => atlas.middles[0].map(() => null));
    values.forEach((value, cell) => { rows[atlas.places[1][cell]][atlas.places[0][cell]] = value; });
    return rows;
  }
  const cellNumbers = atlas.places && image(atlas.places[0].map((_, cell) => cell));

  function surface(shown) {
    const onto = shown.log ? (value) => Math.log10(Math.max(value, shown.limits[0])) : (value) => value;
    const values = atTime(shown.frames).map(onto);
    const [low, high] = shown.limits.map(onto);
    const colorbar = { thickness: 14, len: 0.8, outlinewidth: 0, exponentformat: "none" };
    if (shown.log) {
      colorbar.tickvals = shown.ticks.map((tick) => onto(tick[0]));
      colorbar.ticktext = shown.ticks.map((tick) => tick[1]);
    }
    const scale = { colorscale: shown.colours, colorbar, showscale: true };
    if (atlas.points) {
      const marker = { color: values, cmin: low, cmax: high, size: 8, ...scale };
      return { type: "scatter", mode: "markers", x: atlas.points[0], y: atlas.points[1], marker, hoverinfo: "none" };
    }
    const [x, y] = atlas.middles;
    return { type: "heatmap", x, y, z: image(values), zmin: low, zmax: high, hoverinfo: "none", ...scale };
  }

  function draw() {
    const traces = [surface(layer())];
    if (element("sites")?.checked) {
      const [x, y] = atTime(atlas.sites);
      const size = Math.min(Math.max(100 / Math.sqrt(x.length), 1.5), 5);
      const marker = { color: "black", size, line: { color: "white", width: size > 3 ? 0.6 : 0 } };
      traces.push({ type: "scatter", mode: "markers", x, y, marker, hoverinfo: "skip" });
    }
    const axis = (side) => ({
      title: { text: atlas.titles[side] }, showgrid: false, zeroline: false, showline: true, mirror: true,
      ticks: "outside", exponentformat: "none", automargin: true,
    });
    const layout = {
      xaxis: axis(0), yaxis: { ...axis(1), scaleanchor: "x", scaleratio: atlas.aspect }, hovermode: "closest",
      margin: { t: 30, r: 10, b: 50, l: 60 }, showlegend: false, uirevision: "keep the zoom",
    };
    const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]];
    element("layer-title").textContent = layer().title;
    if (point) read();
    return Plotly.react(map, traces, layout, { responsive: true, displaylogo: false, displayModeBar: true, modeBarButtons });
  }

  function read() {
    const cell = atlas.points ? point.pointNumber : cellNumbers[point.pointNumber[0]][point.pointNumber[1]];
    if (cell === null) {
      element("readout").textContent = "Outside the mapped area.";
      return;
    }
    const [value, lower, upper] = [layer().frames, atlas.lower, atlas.upper].map((all) => number(atTime(all)[cell], 4));
    const interval = layer().name === "mean" ? ` (95% interval ${lower} to ${upper})` : "";
    const place = `${atlas.labels[0]} = ${number(point.x, 6)}, ${atlas.labels[1]} = ${number(point.y, 6)}`;
    element("readout").textContent = `${layer().name}: ${value}${interval} at ${place}`;
  }

  draw().then(() => map.on("plotly_hover", (event) => { point = event.points[0]; read(); }));
  for (const id of ["layer", "time", "sites"]) element(id)?.addEventListener("change", draw);
})();
