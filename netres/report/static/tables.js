// Tables that sort, filter and turn pages, and whose rows lead to the map.

const ROWS = 10; // As FIRST_ROWS in tables.py.
const MANY_ROWS = 100;
const alphabet = new Intl.Collator(undefined, { numeric: true });

// The number in a cell such as "1,200 ± 30", "< 0.01%" or "no limit". NaN if it is empty.
function numberIn(text) {
  if (!text) return NaN;
  const value = parseFloat(text.replace(/[,<]/g, ""));
  return Number.isNaN(value) ? Infinity : value * (text.startsWith("<") ? 0.5 : 1);
}

function startTable(box) {
  const columns = JSON.parse(box.querySelector("script").textContent);
  const every = columns[0].cells.map((_, row) => row), headings = [...box.querySelectorAll("th")];
  const partsOf = (column, row) => [column.cells[row]].flat();
  const isMapped = (column, id) => Boolean(column.finds && finder?.has(id, column.finds));
  let sorted = every, kept = every, start = 0, size = ROWS, texts;

  function rowOf(row) {
    const line = element("tr", {}), named = [];
    for (const column of columns) {
      const parts = partsOf(column, row).flatMap((text) => {
        if (!isMapped(column, text)) return [", ", text];
        named.push([text, column.finds]);
        const find = (event) => {
          event.stopPropagation();
          finder.find([[text, column.finds]], line);
        };
        return [", ", button(text, find, "id")];
      });
      line.append(element("td", { className: column.numeric ? "number" : "" }, ...parts.slice(1)));
    }
    if (named.length) {
      line.className = "finds";
      // Selecting a row's text, to copy it, is not a click.
      line.onclick = () => getSelection().isCollapsed && finder.find(named, line);
    }
    return line;
  }

  function show(from) {
    start = from;
    const rows = kept.slice(start, start + size), count = (x) => x.toLocaleString("en");
    box.querySelector("tbody").replaceChildren(...rows.map(rowOf));
    if (every.length <= ROWS) return;
    const which = filter.value.trim() ? ` that match “${filter.value.trim()}”` : "";
    box.querySelector(".count").textContent = rows.length
      ? `Rows ${count(start + 1)} to ${count(start + rows.length)} of ${count(kept.length)}${which}.`
      : `No rows${which}.`;
    earlier.disabled = !start;
    later.disabled = start + size >= kept.length;
    more.textContent = size === ROWS ? "More rows" : "Fewer rows";
  }

  function keep() {
    const wanted = filter.value.trim().toLowerCase();
    if (wanted) texts ??= every.map((row) => columns.map((x) => x.cells[row]).join("\n").toLowerCase());
    // Rows that name exactly what was typed come first, so that "12" finds link 12 among the 120s.
    const names = (row) =>
      columns.some((x) => x.finds && partsOf(x, row).some((id) => id.toLowerCase() === wanted));
    kept = wanted ? sorted.filter((row) => texts[row].includes(wanted)) : sorted;
    if (wanted && sorted === every) kept = [...kept.filter(names), ...kept.filter((x) => !names(x))];
    show(0);
  }

  function sortBy(at) {
    const { numeric, cells } = columns[at], before = headings[at].getAttribute("aria-sort");
    const falling = before ? before === "ascending" : numeric, sign = falling ? -1 : 1;
    const keys = cells.map(numeric ? numberIn : String);
    const compare = numeric ? (a, b) => (a > b) - (a < b) : alphabet.compare;
    const isEmpty = (row) => cells[row] === "";
    sorted = [...every].sort((a, b) => isEmpty(a) - isEmpty(b) || sign * compare(keys[a], keys[b]));
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[at].setAttribute("aria-sort", falling ? "descending" : "ascending");
    keep();
  }

  const filter = element("input", { type: "search", placeholder: "Filter the rows", oninput: keep });
  filter.setAttribute("aria-label", filter.placeholder);
  const earlier = button("Previous", () => show(start - size));
  const later = button("Next", () => show(start + size));
  const more = button("", () => {
    size = size === ROWS ? MANY_ROWS : ROWS;
    show(0);
  });
  if (every.length > ROWS) {
    const tools = element("div", { className: "tools screen-only" }, filter, earlier, later, more);
    box.querySelector(".table").before(tools);
  }
  if (every.length > 1) {
    headings.forEach((heading, at) => {
      const sorter = button("", () => sortBy(at), "sort");
      sorter.append(...heading.childNodes);
      heading.append(sorter);
    });
  }
  show(0);
}

document.querySelectorAll("details.data").forEach(startTable);
