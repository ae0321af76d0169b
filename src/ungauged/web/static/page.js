// The map. Leaflet's "latitude" and "longitude" are a row and a column of the region's grid.

import { offerBaseMap, offerGauges, offerOverlays } from "./layers.js";
import { KINDS, byId, element, figure, showSite } from "./panel.js";
import { RAMP, Rivers } from "./rivers.js";
import { request, requestJson, say, showProgress, working } from "./status.js";

const PRINTED_MAP_PIXELS = [700, 500];

const about = await working("Opening the map…", () => requestJson("api/map"));
const bounds = L.latLngBounds([0, 0], [about.rows, about.columns]);
const tiling = { bounds, minZoom: about.min_zoom, maxZoom: about.max_zoom, updateWhenZooming: false };
const map = L.map("map", {
  crs: L.extend({}, L.CRS.Simple, {
    transformation: new L.Transformation(1, 0, about.aspect, 0),
    distance: (from, to) => Math.abs(to.lng - from.lng) * about.cell_width_m,
  }),
  minZoom: about.min_zoom,
  maxZoom: about.max_zoom,
  maxBounds: bounds.pad(1),
  doubleClickZoom: false,
  attributionControl: false,
}).fitBounds(bounds);
const names = Object.keys(about.quantiles);
const quantile = names.includes("Q100") ? "Q100" : names.at(-1);
const rivers = new Rivers({ ...tiling, zIndex: 3, quantile, range: about.flow_range_m3s });
const catchment = L.featureGroup();
const form = byId("point").elements;
let latest = 0;

function showCatchment({ outline, outlet }) {
  const style = { color: "#d1342b", interactive: false, weight: 2 };
  L.polygon(outline, { ...style, fillOpacity: 0.08 }).addTo(catchment);
  L.circleMarker(outlet, { ...style, radius: 5, fillColor: "white", fillOpacity: 1 }).addTo(catchment);
}

const zoomToCatchment = () => map.fitBounds(catchment.getBounds(), { padding: [30, 30], maxZoom: 3 });

// The last site's numbers go at once, and a slow answer never replaces a later one.
async function ask(query) {
  const turn = ++latest;
  byId("result").hidden = true;
  catchment.clearLayers();
  say("");
  const answer = await working("Tracing the catchment…", () =>
    requestJson(`api/site?${new URLSearchParams(query)}`).catch(({ message }) => ({ error: message })),
  );
  if (turn !== latest) return false;
  history.replaceState(null, "", answer.error ? location.pathname : `#${new URLSearchParams(answer.query)}`);
  if (answer.error) {
    say(answer.error, true);
    return false;
  }
  showCatchment(answer);
  showSite(answer, about);
  return true;
}

function askByClick(query) {
  form.at.value = form.area.value = "";
  ask(query);
}

async function openAddress() {
  if (location.hash.length > 1 && (await ask(location.hash.slice(1)))) zoomToCatchment();
}

async function download(link) {
  const reply = await request(link.href);
  const [, name] = reply.headers.get("Content-Disposition").match(/filename="(.*)"/);
  const href = URL.createObjectURL(await reply.blob());
  Object.assign(element("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// The map keeps its size and is scaled to the sheet, since a new size would need new tiles.
function fitToSheet() {
  const { x, y } = map.getSize();
  const scale = Math.min(PRINTED_MAP_PIXELS[0] / x, PRINTED_MAP_PIXELS[1] / y);
  const sizes = { "--width": `${x}px`, "--height": `${y}px`, "--scale": scale };
  for (const [name, size] of Object.entries(sizes)) document.body.style.setProperty(name, size);
}

function showOrder() {
  byId("order").textContent = form.crs.value.trim() ? "x, y" : "Latitude, longitude";
}

function showLegend() {
  const [low, high] = about.flow_range_m3s;
  const count = Math.round(Math.log10(high / low)) + 1;
  byId("ramp").style.background = `linear-gradient(to right, ${RAMP})`;
  byId("ticks").append(...Array.from({ length: count }, (_, power) => element("span", figure(low * 10 ** power))));
  for (const [name, years] of Object.entries(about.quantiles)) {
    byId("period").add(new Option(`${years}-year flood`, name, false, name === quantile));
  }
}

function showThreshold() {
  const smallest = about.drawn_from_km2[Math.round(map.getZoom())];
  const more = smallest > about.drawn_from_km2[about.max_zoom] ? "; zoom in for more" : "";
  byId("drawn").textContent = `From ${figure(smallest, 2)} km²${more}`;
}

document.title = `${about.region} · ungauged`;
byId("region").textContent = about.region;
byId("model").textContent = `Model ${about.model}: ${KINDS[about.flow_kind]}. ${about.model_title ?? ""}`;
byId("credits").textContent = [...about.credits, "Drawn with Leaflet."].join(" ");
if (about.crs) byId("systems").append(new Option(about.crs));
showLegend();
showThreshold();
showOrder();
fitToSheet();
byId("layers").open = matchMedia("(min-width: 761px)").matches;

showProgress(L.tileLayer("tiles/relief/{z}/{x}/{y}", tiling), "the relief").addTo(map);
showProgress(rivers, "rivers").on("tileerror", ({ error }) => say(error.message, true));
L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
map.addLayer(rivers).addLayer(catchment).on("zoomend", showThreshold).on("resize", fitToSheet);
offerGauges(map, about.gauges, askByClick);
offerOverlays(map, about.overlays);
offerBaseMap(map, about.base_map, tiling);

map.on("click", ({ latlng }) => askByClick({ row: latlng.lat, column: latlng.lng, zoom: map.getZoom() }));
byId("period").addEventListener("change", ({ target }) => rivers.colourBy(target.value));
byId("fit").addEventListener("click", zoomToCatchment);
form.crs.addEventListener("input", showOrder);
byId("point").addEventListener("submit", async (event) => {
  event.preventDefault();
  const typed = [...new FormData(event.target)].map(([name, text]) => [name, text.trim()]);
  if (await ask(typed)) zoomToCatchment();
});
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    working(`Writing the ${link.textContent}…`, () => download(link));
  });
}
addEventListener("hashchange", openAddress);
openAddress();
