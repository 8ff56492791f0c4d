"use strict";

/**
 * What a row is sorted by in one column: a number where it shows one, else its text.
 * @param {HTMLTableSectionElement} body
 * @param {number} column
 * @returns {number | string}
 */
function sortKey(body, column) {
  const text = body.rows[0].cells[column].textContent ?? "";
  const number = Number(text.replace(/[*k]$/, ""));
  return text === "" || Number.isNaN(number) ? text : number;
}

/**
 * Sorts by a heading's column, or the other way if it is sorted by that already. Unknown values go last.
 * @param {HTMLTableElement} table
 * @param {HTMLTableCellElement} heading
 * @returns {void}
 */
function sortBy(table, heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  table.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
  const bodies = [...table.tBodies].sort((first, second) => {
    const [a, b] = [sortKey(first, heading.cellIndex), sortKey(second, heading.cellIndex)];
    const order = typeof a === "number" && typeof b === "number" ? a - b : String(a).localeCompare(String(b));
    return Number(a === "?") - Number(b === "?") || direction * order;
  });
  table.append(...bodies);
}

/**
 * Shows or hides a cell's fields.
 * @param {HTMLTableSectionElement} body
 * @returns {void}
 */
function toggle(body) {
  body.rows[1].hidden = !body.rows[1].hidden;
  body.rows[0].setAttribute("aria-expanded", String(!body.rows[1].hidden));
}

const cells = document.getElementById("cells");
if (cells instanceof HTMLTableElement) {
  cells.querySelectorAll("th").forEach((heading) => heading.addEventListener("click", () => sortBy(cells, heading)));
  for (const body of cells.tBodies) {
    body.rows[0].addEventListener("click", () => toggle(body));
    body.rows[0].addEventListener("keydown", (event) => event.key === "Enter" && toggle(body));
  }
}
