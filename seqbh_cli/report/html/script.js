"use strict";
// Only conveniences: without this, the page still shows everything, in the order of the evidence.

function offerFilter(controls, rows) {
  const [words, kind] = controls.querySelectorAll("input, select");
  const names = new Map(rows.map((row) => [row, row.querySelector("bdi").textContent.toLowerCase()]));
  const matches = (row, parts) =>
    parts.every((part) => names.get(row).includes(part)) && ["", row.dataset.kind].includes(kind.value);
  controls.addEventListener("input", () => {
    const parts = words.value.toLowerCase().split(/\s+/);
    const left = rows.filter((row) => !row.classList.toggle("filtered", !matches(row, parts)));
    const [some, all] = [left, rows].map((each) => each.length.toLocaleString("en"));
    controls.querySelector("output").value = some === all ? "" : `${some} of ${all} rows`;
  });
  controls.hidden = false;
}

function offerSorting(table, rows) {
  const titles = [...table.tHead.rows[0].cells];
  const collator = new Intl.Collator("en", { numeric: true });
  titles.forEach((title, column) => {
    const button = document.createElement("button");
    button.append(...title.childNodes);
    title.append(button);
    button.addEventListener("click", () => {
      const way = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      titles.forEach((each) => each.removeAttribute("aria-sort"));
      title.setAttribute("aria-sort", way === 1 ? "ascending" : "descending");
      const isText = title.classList.contains("named");
      const keyOf = (cell) => (isText ? cell.textContent : Number(cell.dataset.key));
      const keyed = rows.map((row) => [keyOf(row.cells[column]), row]);
      const compare = isText ? collator.compare : (a, b) => Math.sign(a - b) || 0;
      // A cell with no number goes last, whichever way the others run.
      keyed.sort(([a], [b]) => Number.isNaN(a) - Number.isNaN(b) || way * compare(a, b));
      table.tBodies[0].replaceChildren();
      table.tBodies[0].append(...keyed.map(([, row]) => row));
    });
  });
}

for (const table of document.querySelectorAll("table.streams")) {
  const rows = [...table.tBodies[0].rows];
  offerSorting(table, rows);
  document.querySelectorAll(".controls").forEach((controls) => offerFilter(controls, rows));
}
addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((each) => each.toggleAttribute("open", true));
});
