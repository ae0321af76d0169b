// The panel that shows one site. Text enters the page only as text, never as markup.

export const KINDS = { peak: "instantaneous peaks", daily: "daily means", unknown: "flows of unknown kind" };

export const byId = (id) => document.getElementById(id);

export function figure(value, maximumSignificantDigits = 3) {
  return value === null ? "–" : value.toLocaleString("en", { maximumSignificantDigits });
}

export function element(tag, ...content) {
  const made = document.createElement(tag);
  made.append(...content);
  return made;
}

const tableRow = (...cells) => element("tr", ...cells.map((cell) => element("td", cell)));

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

function curve(floods) {
  const top = Math.max(...floods.map(({ flow, upper }) => upper ?? flow)) || 1;
  const power = 10 ** Math.floor(Math.log10(top / 5));
  const step = [1, 2, 5, 10].map((times) => times * power).find((size) => size >= top / 5);
  const steps = Math.ceil(top / step);
  const [first, last] = [floods[0].years, floods.at(-1).years];
  const x = (years) => 56 + 288 * (last > first ? Math.log(years / first) / Math.log(last / first) : 0.5);
  const y = (flow) => 155 - (135 * flow) / (steps * step);
  const points = (key) => floods.map((flood) => `${x(flood.years)},${y(flood[key] ?? flood.flow)}`);
  const grid = Array.from({ length: steps + 1 }, (_, count) => count * step).flatMap((flow) => [
    shape("line", { x1: 50, x2: 350, y1: y(flow), y2: y(flow) }),
    shape("text", { x: 45, y: y(flow) + 4, "text-anchor": "end" }, figure(flow)),
  ]);
  return [
    ...grid,
    shape("polygon", { points: [...points("upper"), ...points("lower").reverse()].join(" ") }),
    shape("polyline", { points: points("flow").join(" ") }),
    ...floods.map(({ years, flow }) => shape("circle", { cx: x(years), cy: y(flow), r: 3 })),
    ...floods
      .filter(({ years }, index) => index === 0 || x(years) - x(floods[index - 1].years) > 24)
      .map(({ years }) => shape("text", { x: x(years), y: 170, "text-anchor": "middle" }, years)),
    shape("text", { x: 200, y: 186, "text-anchor": "middle" }, "Return period, years"),
    shape("text", { x: 45, y: 10, "text-anchor": "end" }, "m³/s"),
  ];
}

// One line for each kind of flag, with the descriptors that it concerns.
function cautions(site, meanings) {
  const concerns = new Map();
  for (const flag of (site.flags ?? "").split(";").filter(Boolean)) {
    const [word, ...name] = flag.split(":");
    concerns.set(word, [...(concerns.get(word) ?? []), ...name]);
  }
  const lines = [...concerns].map(([word, names]) =>
    element("li", element("b", `${word} ${names.join(", ")}`.trim()), `: ${meanings[word]}`),
  );
  const sentences = [site.note, site.unchecked].filter(Boolean);
  return [...lines, ...sentences.map((sentence) => element("li", sentence))];
}

export function showSite({ site, query }, about) {
  const floods = Object.entries(about.quantiles).map(([name, years]) => ({
    years,
    flow: site[name],
    lower: site[`${name}_LO`],
    upper: site[`${name}_HI`],
  }));
  const moved = site.snap_m >= 1 ? `, ${figure(site.snap_m)} m from the point given` : "";
  byId("area").textContent = `Catchment of ${figure(site.AREA, 4)} km²`;
  byId("outlet").textContent = `Outlet at lat ${site.lat.toFixed(5)}, lon ${site.lon.toFixed(5)}${moved}`;
  byId("flags").replaceChildren(...cautions(site, about.flags));
  byId("level").textContent = `${site.level}% interval`;
  byId("floods").replaceChildren(
    ...floods.map(({ years, flow, lower, upper }) =>
      tableRow(`${years} years`, figure(flow), lower === null ? "none" : `${figure(lower)} to ${figure(upper)}`),
    ),
  );
  byId("curve").replaceChildren(...curve(floods));
  byId("descriptors").replaceChildren(
    ...Object.entries(about.units).map(([name, unit]) => tableRow(name, figure(site[name], 4), unit)),
  );
  for (const link of document.querySelectorAll("nav a")) {
    link.href = `api/site.${link.dataset.suffix}?${new URLSearchParams(query)}`;
  }
  byId("result").hidden = false;
}
