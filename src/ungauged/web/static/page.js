// The map. Leaflet's "latitude" and "longitude" are a row and a column of the region's grid.

import { byId, element, figure, showSite } from "./panel.js";
import { RAMP, Rivers } from "./rivers.js";

const NO_SERVER = "The server does not answer. Is ungauged serve still running?";
const KINDS = { peak: "instantaneous peaks", daily: "daily means" };

const about = await (await fetch("api/map")).json();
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
const rivers = new Rivers({ ...tiling, zIndex: 2, quantile, range: about.flow_range_m3s });
const catchment = L.featureGroup();
let latest = 0;

function say(text, isError = false) {
  byId("message").textContent = text;
  byId("message").classList.toggle("error", isError);
}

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
  say("Working…");
  const answer = await fetch(`api/site?${new URLSearchParams(query)}`)
    .then((reply) => reply.json())
    .catch(() => ({ error: NO_SERVER }));
  if (turn !== latest) return false;
  say(answer.error ?? "", "error" in answer);
  if (answer.error) return false;
  showCatchment(answer);
  showSite(answer, about);
  return true;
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
byId("model").textContent = `Model ${about.model}: ${KINDS[about.flow_kind] ?? "flows of unknown kind"}`;
byId("credits").textContent = [...about.credits, "Drawn with Leaflet."].join(" ");
if (about.crs) byId("systems").append(new Option(about.crs));
showLegend();
showThreshold();

L.tileLayer("tiles/relief/{z}/{x}/{y}", tiling).addTo(map);
L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
rivers.on("tileerror", ({ error }) => say(error instanceof TypeError ? NO_SERVER : error.message, true));
map.addLayer(rivers).addLayer(catchment).on("zoomend", showThreshold);
map.on("click", ({ latlng }) => {
  byId("point").elements.x.value = byId("point").elements.y.value = "";
  ask({ row: latlng.lat, column: latlng.lng, zoom: map.getZoom() });
});
byId("period").addEventListener("change", ({ target }) => rivers.colourBy(target.value));
byId("fit").addEventListener("click", zoomToCatchment);
byId("point").addEventListener("submit", async (event) => {
  event.preventDefault();
  const typed = [...new FormData(event.target)].map(([name, text]) => [name, text.trim()]);
  if (await ask(typed)) zoomToCatchment();
});
