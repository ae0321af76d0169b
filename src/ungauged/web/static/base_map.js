// A base map in Web Mercator, warped on to the region's grid by a mesh from the server.

import { requestJson } from "./status.js";

const PIXELS = 256;
const DEEPEST_ZOOM = 18;
const MOST_PICTURES = 16;

// The service's tiles that cover a mesh, at about its own scale.
function coverOf(mesh) {
  const [xs, ys] = [0, 1].map((axis) => mesh.flat().map((point) => point[axis]));
  const [[x0, y0], [x1, y1]] = [mesh[0][0], mesh[0].at(-1)];
  const nearest = Math.round(-Math.log2(Math.hypot(x1 - x0, y1 - y0)));
  for (let zoom = Math.max(0, Math.min(nearest, DEEPEST_ZOOM)); ; zoom--) {
    const span = (shares) => [Math.min(...shares), Math.max(...shares)].map((at) => Math.floor(at * 2 ** zoom));
    const [[left, right], [top, bottom]] = [span(xs), span(ys)];
    const [columns, rows] = [right - left + 1, bottom - top + 1];
    if (columns * rows <= MOST_PICTURES || zoom === 0) return { zoom, left, top, columns, rows };
  }
}

function picture(template, z, x, y) {
  const numbers = { z, x: ((x % 2 ** z) + 2 ** z) % 2 ** z, y };
  const image = new Image();
  // OpenStreetMap asks to be told which site wants a tile. The rest of the address stays here.
  image.referrerPolicy = "origin";
  image.src = template.replace(/\{([zxy])\}/g, (_, name) => numbers[name]);
  return new Promise((resolve, reject) => {
    image.onload = () => resolve(image);
    image.onerror = () => reject(new Error("The base map cannot be loaded. Is this machine online?"));
  });
}

async function mosaic(template, { zoom, left, top, columns, rows }) {
  const canvas = Object.assign(document.createElement("canvas"), { width: columns * PIXELS, height: rows * PIXELS });
  const drawings = Array.from({ length: columns * rows }, async (_, index) => {
    const [across, down] = [index % columns, Math.floor(index / columns)];
    const image = await picture(template, zoom, left + across, top + down);
    canvas.getContext("2d").drawImage(image, across * PIXELS, down * PIXELS, PIXELS, PIXELS);
  });
  await Promise.all(drawings);
  return canvas;
}

// Each square of the mesh takes the affine map that three of its corners give.
function warp(canvas, source, mesh, { zoom, left, top }) {
  const context = canvas.getContext("2d");
  const steps = mesh.length - 1;
  const side = canvas.width / steps;
  const corner = (row, column) => {
    const [x, y] = mesh[row][column];
    return [(x * 2 ** zoom - left) * PIXELS, (y * 2 ** zoom - top) * PIXELS];
  };
  for (let row = 0; row < steps; row++) {
    for (let column = 0; column < steps; column++) {
      const [[x, y], [xRight, yRight], [xBelow, yBelow]] = [corner(row, column), corner(row, column + 1), corner(row + 1, column)];
      const toSource = new DOMMatrix([xRight - x, yRight - y, xBelow - x, yBelow - y, x, y]);
      context.save();
      context.beginPath();
      context.rect(column * side, row * side, side, side);
      context.clip();
      context.setTransform(new DOMMatrix([side, 0, 0, side, column * side, row * side]).multiply(toSource.inverse()));
      context.drawImage(source, 0, 0);
      context.restore();
    }
  }
}

export const BaseMap = L.GridLayer.extend({
  createTile({ x, y, z }, done) {
    const canvas = Object.assign(document.createElement("canvas"), { width: PIXELS, height: PIXELS });
    const draw = async () => {
      const mesh = await requestJson(`tiles/mercator/${z}/${x}/${y}`);
      if (!mesh.length || !canvas.isConnected) return;
      const cover = coverOf(mesh);
      warp(canvas, await mosaic(this.options.url, cover), mesh, cover);
    };
    draw().then(() => done(null, canvas), (error) => done(error, canvas));
    return canvas;
  },
});
