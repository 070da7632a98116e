// The map's controls: what to colour by, the hazard, the search, and an item's figures.

const EXTENT = 1e6; // As in map.py.
const MOST_MATCHES = 8;
const MARGIN = 40; // Pixels around the whole network.

function startMap(data) {
  const every = data.ids.map((_, item) => item), layer = new NetworkLayer(data);
  const items = { component: new Map(), node: new Map() };
  for (const item of every) {
    items.component.set(data.ids[item], item);
    if (data.node[item] !== null) items.node.set(data.node[item], item);
  }
  const plain = { title: "", legend: [["", "#66727f"]], classes: every.map(() => 0), texts: [] };
  const hidden = new Set(), networkOf = (item) => data.ids[item].split("/")[0];

  function boundsOf(some) {
    const bounds = L.latLngBounds([]);
    for (const [left, bottom, right, top] of some.map((item) => layer.boxes[item])) {
      bounds.extend([bottom, left]).extend([top, right]);
    }
    return bounds;
  }

  byId("explorer").hidden = false;
  byId("map-picture").classList.add("print-only");
  const map = makeMap(byId("canvas"), boundsOf(every), data.metres);
  const marks = L.layerGroup().addTo(map), pointed = L.layerGroup().addTo(map);
  const tip = L.tooltip({ direction: "auto", offset: [12, 0], opacity: 1 });
  let overlay = null, chosen, origin = null;

  function repaint() {
    const colouring = data.colourings[byId("colour-by").value] ?? plain;
    layer.show(every.filter((item) => !hidden.has(networkOf(item))), colouring);
    showLegend();
  }

  function showFootprint() {
    const footprint = data.footprints[byId("footprint").value];
    overlay?.remove();
    if (footprint) {
      const [left, bottom, right, top] = footprint.bounds;
      overlay = L.imageOverlay(footprint.url, [[bottom, left], [top, right]], { pane: "tilePane" });
      overlay.addTo(map);
    }
    showLegend();
  }

  function showLegend() {
    const { title, legend, classes } = layer.colouring;
    const coloured = layer.items.filter((item) => classes[item] || data.points[item].length > 2);
    const used = new Set(coloured.map((item) => classes[item]));
    const footprint = data.footprints[byId("footprint").value];
    byId("legend").replaceChildren(
      key(title, legend.filter(([label], k) => label && used.has(k)).map((x) => swatch(...x, "line"))),
      key(footprint?.title, footprint?.legend.map((x) => swatch(...x, "area")) ?? []),
      key("Symbols", Object.entries(data.symbols).map((x) => symbol(...x))),
      networks,
    );
  }

  const switches = data.networks.map((name) =>
    element("input", {
      type: "checkbox",
      checked: true,
      onchange() {
        hidden[this.checked ? "delete" : "add"](name);
        choose([]);
        repaint();
      },
    }),
  );
  const networks = key("Networks", switches.map((x, k) => element("label", {}, x, data.networks[k])));

  function figures(item) {
    const rows = data.colourings.filter((x) => x.texts[item]).map((x) => {
      const cells = [element("th", {}, x.label), element("td", {}, `${x.texts[item]} ${x.unit}`)];
      return element("tr", { className: x === layer.colouring ? "current" : "" }, ...cells);
    });
    return element(
      "div",
      { className: "figures" },
      element("strong", {}, data.ids[item]),
      element("p", {}, [data.kind[item], data.about[item]].filter(Boolean).join(", ")),
      element("table", {}, ...rows),
    );
  }

  // Such as a bus and its generators, of which only the uppermost can be pointed at.
  function alsoThere(item) {
    const [x, y] = layer.anchor(item), isPoint = (other) => data.points[other].length === 2;
    const others = isPoint(item) ? layer.within(x, y, x, y).filter((k) => k !== item && isPoint(k)) : [];
    const choices = others.slice(-20).map((k) => button(data.ids[k], () => choose([k]), "id"));
    return choices.length ? [element("p", { className: "also" }, "Also here:", ...choices)] : [];
  }

  function halo(item, opacity) {
    const points = data.points[item], style = { color: "#12b5e5", opacity, interactive: false };
    if (points.length === 2) return L.circleMarker([points[1], points[0]], { ...style, radius: 12 });
    const line = points.flatMap((x, k) => (k % 2 ? [] : [[points[k + 1], x]]));
    return L.polyline(line, { ...style, weight: 15 });
  }

  // Marks these items, and pins the figures of the first in a corner away from it.
  function choose(some) {
    chosen = some[0];
    marks.clearLayers();
    some.forEach((item) => halo(item, 0.6).addTo(marks));
    byId("chosen").hidden = !some.length;
    if (!some.length) return;
    byId("chosen").replaceChildren(figures(chosen), ...alsoThere(chosen));
    const { x } = map.latLngToContainerPoint(layer.anchor(chosen).reverse());
    byId("chosen").classList.toggle("left", x > 0.55 * map.getSize().x);
  }

  function find(some) {
    const needed = new Set(some.map(networkOf));
    switches.forEach((box, k) => needed.has(data.networks[k]) && !box.checked && box.click());
    // Near enough to tell links apart, and far enough to see where they are.
    const maxZoom = Math.max(Math.round(Math.log2(Math.sqrt(layer.links) / 10)), 0);
    const bounds = boundsOf(some), inView = map.getBounds().pad(-0.01).contains(bounds);
    if (!inView || map.getZoom() < maxZoom) map.fitBounds(bounds, { maxZoom, animate: false });
    choose(some);
  }

  function matches(text) {
    const wanted = text.trim().toLowerCase(), ranks = [[], [], [], []];
    for (const item of wanted ? every : []) {
      const id = data.ids[item].toLowerCase();
      if (data.ids[item] === text) ranks[0].push(item);
      else if (id === wanted || data.node[item]?.toLowerCase() === wanted) ranks[1].push(item);
      else if (id.endsWith(`/${wanted}`) || id.endsWith(`:${wanted}`)) ranks[2].push(item);
      else if (id.includes(wanted)) ranks[3].push(item);
    }
    return ranks.flat().slice(0, MOST_MATCHES);
  }

  function suggest() {
    const text = byId("find").value;
    const choices = matches(text).map((item) => {
      const choice = button(data.ids[item], () => {
        byId("matches").replaceChildren();
        find([item]);
      });
      choice.append(" ", element("small", {}, data.kind[item]));
      return choice;
    });
    const none = text.trim() && !choices.length ? [element("p", {}, "Nothing has that id.")] : [];
    byId("matches").replaceChildren(...choices, ...none);
  }

  map.on("mousemove", ({ latlng }) => {
    const item = layer.itemAt(latlng);
    pointed.clearLayers();
    byId("canvas").classList.toggle("pointing", item !== undefined);
    if (item === undefined) return tip.close();
    halo(item, 0.3).addTo(pointed);
    tip.setLatLng(latlng).setContent(figures(item)).openOn(map);
    // Near the top or the bottom, it moves so as not to be cut off.
    const half = tip.getElement().offsetHeight / 2 + 4, y = map.latLngToContainerPoint(latlng).y;
    tip.getElement().style.marginTop = `${Math.max(Math.min(y, map.getSize().y - half), half) - y}px`;
  });
  map.on("mouseout movestart", () => {
    tip.close();
    pointed.clearLayers();
  });
  map.on("click", ({ latlng }) => {
    byId("matches").replaceChildren();
    choose([layer.itemAt(latlng)].filter((item) => item !== undefined));
  });

  const options = (list) => list.map((x, value) => element("option", { value }, x.title));
  byId("colour-by").append(...options(data.colourings));
  byId("footprint").append(...options(data.footprints), element("option", { value: -1 }, "None"));
  byId("colour-by").onchange = () => {
    repaint();
    if (chosen !== undefined) choose([chosen]);
  };
  byId("footprint").onchange = showFootprint;
  byId("find").oninput = suggest;
  byId("find").onkeydown = (event) => {
    if (event.key !== "Enter") return;
    suggest();
    byId("matches").querySelector("button")?.click();
  };
  byId("whole").onclick = () => {
    if (layer.items.length) map.fitBounds(boundsOf(layer.items), { animate: false });
  };
  byId("back").onclick = () => {
    byId("back").hidden = true;
    origin.scrollIntoView({ block: "center" });
  };
  repaint();
  layer.addTo(map);
  showFootprint();

  return {
    has: (id, sort) => items[sort].has(id),
    find(named, from) {
      origin = from;
      byId("back").hidden = false;
      byId("map").scrollIntoView();
      byId("back").focus({ preventScroll: true });
      find(named.map(([id, sort]) => items[sort].get(id)));
    },
  };
}

// Tiles are sharp only at whole zooms, so the scale is chosen to fit the network at zoom 0.
function makeMap(container, bounds, metres) {
  const width = Math.max(container.clientWidth, 200) - 2 * MARGIN;
  const height = Math.max(container.clientHeight, 200) - 2 * MARGIN;
  const scale = Math.min(width / bounds.getEast(), height / bounds.getNorth(), 1e3 / EXTENT);
  const crs = L.extend({}, L.CRS.Simple, {
    transformation: new L.Transformation(scale, 0, -scale, 0),
    distance: (a, b) => L.CRS.Simple.distance(a, b) * (metres ?? 1),
  });
  const options = { minZoom: -2, maxZoom: 12, scrollWheelZoom: false, attributionControl: false };
  const moves = !matchMedia("(prefers-reduced-motion: reduce)").matches;
  const map = L.map(container, { crs, fadeAnimation: false, zoomAnimation: moves, inertia: moves, ...options });
  map.setView(bounds.getCenter(), 0);
  // Until the map is clicked, the wheel scrolls the page past it.
  map.on("mousedown", () => map.scrollWheelZoom.enable());
  container.onmouseleave = () => map.scrollWheelZoom.disable();
  if (metres) L.control.scale({ imperial: false }).addTo(map);
  return map;
}

function key(title, entries) {
  return element("div", { hidden: !entries.length }, element("b", {}, title ?? ""), ...entries);
}

function swatch(label, colour, className) {
  const mark = element("i", { className });
  mark.style.background = colour;
  return element("span", {}, mark, label);
}

function symbol(label, path) {
  const mark = element("canvas", { width: 32, height: 32 }), pen = mark.getContext("2d");
  pen.setTransform(2, 0, 0, 2, 16, 16);
  pen.fillStyle = SYMBOL_BLUE;
  pen.fill(new Path2D(path));
  return element("span", {}, mark, label);
}

finder = startMap(JSON.parse(byId("map-data").textContent));

for (const named of document.querySelectorAll("[data-id]")) {
  const id = named.dataset.id;
  if (finder.has(id, "component")) {
    const find = () => finder.find([[id, "component"]], named);
    named.classList.add("finds");
    named.onclick = find;
    named.after(" ", button("On the map", find, "id small screen-only"));
  }
}
