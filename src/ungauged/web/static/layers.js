// The layers that can be ticked: gauges, the user's overlays and the base map.

import { BaseMap } from "./base_map.js";
import { KINDS, byId, element, figure } from "./panel.js";
import { requestJson, say, showProgress, working } from "./status.js";

const COLOURS = ["#d9730d", "#c2188b", "#6b4f1d", "#5c7a00", "#444"];
const MOST_LARGE_MARKS = 100;

function offer(map, layer, name, { key, isShown }) {
  const box = Object.assign(element("input"), { type: "checkbox", checked: isShown, autocomplete: "off" });
  const follow = () => (box.checked ? map.addLayer(layer) : map.removeLayer(layer));
  box.addEventListener("change", follow);
  byId("layers").append(element("label", box, key ?? "", name));
  byId("layers").hidden = false;
  follow();
}

function gaugeLabel({ id, name, area_km2, years, flows, flow_kind }) {
  const facts = [area_km2 && `${figure(area_km2)} km²`, years && `${years} years`].filter(Boolean);
  const floods = Object.entries(flows).filter(([, flow]) => flow !== null);
  const ends = [...new Set([floods[0], floods.at(-1)])].filter(Boolean);
  const lines = [
    element("b", `${id} ${name ?? ""}`),
    facts.join(", "),
    ends.map(([quantile, flow]) => `${quantile} ${figure(flow)} m³/s`).join(", "),
    `From its own record: ${KINDS[flow_kind]}`,
  ];
  return element("div", ...lines.map((line) => element("div", line)));
}

export function offerGauges(map, gauges, ask) {
  if (!gauges.length) return;
  const icon = L.divIcon({ className: "gauge", iconSize: [14, 13] });
  const marks = gauges.map((gauge) =>
    L.marker(gauge.place, { icon, keyboard: false })
      .bindTooltip(() => gaugeLabel(gauge), { direction: "top", offset: [0, -6] })
      .on("click", () => ask({ x: gauge.lon, y: gauge.lat, area: gauge.area_km2 ?? "" })),
  );
  // Hundreds of marks at full size would hide the rivers.
  const fitMarks = () => {
    const inView = gauges.filter(({ place }) => map.getBounds().contains(place));
    byId("map").classList.toggle("crowded", inView.length > MOST_LARGE_MARKS);
  };
  map.on("moveend", fitMarks);
  fitMarks();
  const key = Object.assign(element("span"), { className: "gauge" });
  offer(map, L.layerGroup(marks), `The model's gauges (${gauges.length})`, { key, isShown: true });
}

// A click on an overlay goes on to the river under it, as at a bridge.
export function offerOverlays(map, names) {
  const renderer = L.canvas({ tolerance: 3 });
  names.forEach((name, index) => {
    const color = COLOURS[index % COLOURS.length];
    const style = { renderer, color, weight: 2, fillOpacity: 0.1 };
    const draw = {
      point: (place) => L.circleMarker(place, { ...style, radius: 4, fillOpacity: 0.7 }),
      line: (places) => L.polyline(places, style),
      polygon: (rings) => L.polygon(rings, style),
    };
    const layer = L.layerGroup();
    const key = element("span", "▬");
    key.style.color = color;
    offer(map, layer, name, { key, isShown: true });
    working(`Drawing ${name}…`, async () => {
      for (const { kind, places, label } of await requestJson(`api/overlay?index=${index}`)) {
        const shape = draw[kind](places).addTo(layer);
        if (label) shape.bindTooltip(() => element("span", label), { sticky: true });
      }
    });
  });
}

export function offerBaseMap(map, service, tiling) {
  if (!service) return;
  const layer = new BaseMap({ ...tiling, bounds: tiling.bounds.pad(1), zIndex: 2, url: service.url, className: "base" });
  byId("attribution").textContent = service.credit;
  showProgress(layer, "the base map")
    .on("add remove", ({ type }) => (byId("attribution").hidden = type === "remove"))
    .on("tileerror", ({ error }) => say(error.message, true));
  offer(map, layer, `Base map, from ${new URL(service.origin).hostname}`, { isShown: false });
}
