// The layer of rivers. A tile holds every return period, so changing it asks nothing of the server.

import { requestJson } from "./status.js";

export const RAMP = ["#74c69d", "#2a9db5", "#2166c0", "#4b2a9c", "#4a0638"];
const GREY = "#777";
const SHADES = 64;

const palette = Array.from({ length: SHADES + 1 }, (_, shade) => {
  const place = (shade / SHADES) * (RAMP.length - 1);
  const below = Math.min(Math.floor(place), RAMP.length - 2);
  const channels = [1, 3, 5].map((at) => {
    const [from, to] = [below, below + 1].map((stop) => parseInt(RAMP[stop].slice(at, at + 2), 16));
    return Math.round(from + (to - from) * (place - below));
  });
  return `rgb(${channels})`;
});

function paint(canvas, rivers, { quantile, range: [low, high] }) {
  const context = canvas.getContext("2d");
  const truncated = new Set(rivers.truncated);
  context.setTransform(canvas.width / 256, 0, 0, canvas.width / 256, 0, 0);
  context.clearRect(0, 0, 256, 256);
  context.lineCap = "round";
  rivers.strokes.forEach(([x0, y0, x1, y1, width], index) => {
    const flow = rivers.flows[quantile][index];
    const share = Math.min(1, Math.max(0, Math.log(flow / low) / Math.log(high / low)));
    const unknown = flow === null || truncated.has(index);
    context.strokeStyle = unknown ? GREY : palette[Math.round(share * SHADES)];
    context.lineWidth = width;
    context.beginPath();
    context.moveTo(x0, y0);
    context.lineTo(x1, y1);
    context.stroke();
  });
}

export const Rivers = L.GridLayer.extend({
  initialize(options) {
    L.setOptions(this, options);
    this.held = new Map();
    this.on("tileunload", ({ tile }) => {
      this.held.get(tile)?.request.abort();
      this.held.delete(tile);
    });
  },

  createTile({ x, y, z }, done) {
    const canvas = document.createElement("canvas");
    canvas.width = canvas.height = 256 * Math.ceil(devicePixelRatio);
    const entry = { request: new AbortController() };
    this.held.set(canvas, entry);
    requestJson(`tiles/rivers/${z}/${x}/${y}`, entry.request.signal)
      .then((content) => {
        entry.rivers = content;
        paint(canvas, content, this.options);
        done(null, canvas);
      })
      .catch((error) => error.name === "AbortError" || done(error, canvas));
    return canvas;
  },

  colourBy(quantile) {
    this.options.quantile = quantile;
    for (const [canvas, { rivers }] of this.held) if (rivers) paint(canvas, rivers, this.options);
  },
});
