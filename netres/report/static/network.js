// The network as a Leaflet layer. It is painted on canvas tiles, because a Leaflet shape for each of
// 40,000 pipes would make every move of the map slow. An item is a place in the lists of map.py.

const TILE = 512;
const REACH = 9; // Pixels: how near the pointer must be.
const SPILL = 90; // Pixels: how far a symbol or a label can reach beyond its item.
const MOST_LABELLED = 24; // Links, or nodes, are named when about so few fit on the map.
const RARE = 200; // A class of so few items is drawn boldly enough to be seen in a city.
const SYMBOL_BLUE = "#0072b2";

const NetworkLayer = L.GridLayer.extend({
  initialize(data) {
    L.GridLayer.prototype.initialize.call(this, { tileSize: TILE, minZoom: -2, pane: "shadowPane" });
    this.data = data;
    this.shapes = new Map(Object.entries(data.symbols).map(([x, path]) => [x, new Path2D(path)]));
    this.boxes = data.points.map(boxOf);
    this.links = data.points.filter((points) => points.length > 2).length;
    this.nodes = data.node.filter((node) => node !== null).length;
    this.symbols = data.kind.filter((kind) => this.shapes.has(kind)).length;
  },

  // Shows these items. Higher classes are drawn later, and so on top.
  show(items, colouring) {
    this.colouring = colouring;
    this.items = [...items].sort((a, b) => colouring.classes[a] - colouring.classes[b]);
    this.counts = colouring.legend.map(() => 0);
    for (const item of items) this.counts[colouring.classes[item]] += 1;
    return this.redraw();
  },

  within(left, bottom, right, top) {
    return this.items.filter((item) => {
      const box = this.boxes[item];
      return box[0] <= right && box[2] >= left && box[1] <= top && box[3] >= bottom;
    });
  },

  // Where an item's symbol and figures go: the middle of a link, or a node's own place.
  anchor(item) {
    const points = this.data.points[item], count = points.length / 2;
    const a = 2 * Math.floor((count - 1) / 2), b = 2 * Math.floor(count / 2);
    return [(points[a] + points[b]) / 2, (points[a + 1] + points[b + 1]) / 2];
  },

  // Pixels for each unit of the coordinates.
  scale(zoom) {
    return this._map.project([0, 1], zoom).x;
  },

  // The width of a plain link. It is thin where links are crowded, and grows with the zoom.
  width(zoom) {
    return Math.min(Math.max((36 * 2 ** zoom) / Math.sqrt(this.links + 1), 0.6), 3);
  },

  createTile({ x, y, z }) {
    const density = window.devicePixelRatio || 1;
    const tile = element("canvas", { width: TILE * density, height: TILE * density });
    const scale = this.scale(z), left = x * TILE, top = y * TILE;
    const edges = [left - SPILL, -top - TILE - SPILL, left + TILE + SPILL, -top + SPILL];
    const items = this.within(...edges.map((edge) => edge / scale));
    if (items.length) {
      const pen = tile.getContext("2d");
      pen.scale(tile.width / TILE, tile.width / TILE);
      const pixel = (across, up) => [across * scale - left, -up * scale - top];
      this.paintLinks(pen, items, pixel, this.width(z));
      this.paintPoints(pen, items, pixel, z);
      this.paintLabels(pen, items, pixel, z);
    }
    return tile;
  },

  paintLinks(pen, items, pixel, width) {
    const { classes, legend, ranked } = this.colouring;
    let current = -1;
    pen.lineJoin = "round";
    for (const item of items) {
      const points = this.data.points[item];
      if (points.length === 2) continue;
      if (classes[item] !== current) {
        current = classes[item];
        pen.strokeStyle = legend[current][1];
        const step = this.counts[current] < RARE ? 0.7 : width / 6 + 0.1;
        pen.lineWidth = ranked ? 0.7 * width + step * Math.max(current - 1, 0) : width;
        pen.lineCap = pen.lineWidth > 1.5 ? "round" : "butt"; // Round ones are slow.
      }
      pen.beginPath();
      for (let k = 0; k < points.length; k += 2) pen.lineTo(...pixel(points[k], points[k + 1]));
      pen.stroke();
    }
  },

  paintPoints(pen, items, pixel, zoom) {
    const { classes, legend, ranked } = this.colouring, width = this.width(zoom);
    const hasFigure = (item) => classes[item] > (ranked ? 1 : 0);
    for (const item of items) {
      const points = this.data.points[item];
      if (points.length > 2 || this.shapes.has(this.data.kind[item])) continue;
      if (!hasFigure(item) && width < 1.5) continue; // Plain nodes would hide the links.
      const radius = hasFigure(item) && ranked ? width * (0.9 + classes[item] / 4) : 0.9 * width;
      pen.fillStyle = hasFigure(item) ? legend[classes[item]][1] : "#66727f";
      pen.beginPath();
      pen.arc(...pixel(...points), radius, 0, 2 * Math.PI);
      pen.fill();
    }
    const size = Math.min(Math.max((10 * 2 ** zoom) / Math.sqrt(this.symbols), 0.5), 1.1);
    for (const item of items) {
      const shape = this.shapes.get(this.data.kind[item]);
      if (!shape) continue;
      pen.save();
      pen.translate(...pixel(...this.anchor(item)));
      pen.scale(size, size);
      pen.fillStyle = hasFigure(item) ? legend[classes[item]][1] : SYMBOL_BLUE;
      pen.strokeStyle = hasFigure(item) ? "#1f2933" : "#fff";
      pen.lineWidth = 1.2;
      pen.fill(shape);
      pen.stroke(shape);
      pen.restore();
    }
  },

  // The ids of nodes, and of the links that are long enough to hold them, once there is room.
  paintLabels(pen, items, pixel, zoom) {
    const namesLinks = this.links / 4 ** zoom <= MOST_LABELLED, scale = this.scale(zoom);
    const namesNodes = this.nodes / 4 ** zoom <= MOST_LABELLED && !this.data.networks.length;
    if (!namesLinks && !namesNodes) return;
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 5 });
    for (const item of items) {
      const node = this.data.node[item], [left, bottom, right, top] = this.boxes[item];
      const text = node ?? this.data.ids[item], [x, y] = pixel(...this.anchor(item));
      pen.font = `${node === null ? 500 : "italic"} 12px system-ui, sans-serif`;
      pen.fillStyle = node === null ? "#1f2933" : "#566270";
      const length = scale * Math.hypot(right - left, top - bottom), { width } = pen.measureText(text);
      const isNamed = node === null ? namesLinks && length > width + 50 : namesNodes;
      if (!isNamed || width > 2 * SPILL - 10) continue;
      const lift = node !== null || this.shapes.has(this.data.kind[item]) ? 15 : 0;
      pen.strokeText(text, x, y - lift);
      pen.fillText(text, x, y - lift);
    }
  },

  // The item under the pointer, or undefined. A symbol or a node wins over the links that it joins.
  itemAt({ lng: x, lat: y }) {
    const zoom = this._map.getZoom(), scale = this.scale(zoom), reach = REACH / scale;
    let best, least = REACH;
    for (const item of this.within(x - reach, y - reach, x + reach, y + reach)) {
      const points = this.data.points[item], [across, up] = this.anchor(item);
      const toAnchor = scale * Math.hypot(across - x, up - y);
      let pixels = points.length > 2 ? scale * distanceToLine(points, x, y) : toAnchor;
      if (this.shapes.has(this.data.kind[item]) && toAnchor < 7) pixels = toAnchor - 14;
      else if (points.length === 2 && toAnchor < 1.7 * this.width(zoom)) pixels = toAnchor - 7;
      if (pixels <= least) [best, least] = [item, pixels];
    }
    return best;
  },
});

function boxOf(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  points.forEach((value, k) => {
    box[k % 2] = Math.min(box[k % 2], value);
    box[2 + (k % 2)] = Math.max(box[2 + (k % 2)], value);
  });
  return box;
}

function distanceToLine(points, x, y) {
  let least = Infinity;
  for (let k = 2; k < points.length; k += 2) {
    const [a, b] = [L.point(points[k - 2], points[k - 1]), L.point(points[k], points[k + 1])];
    least = Math.min(least, L.LineUtil.pointToSegmentDistance(L.point(x, y), a, b));
  }
  return least;
}
