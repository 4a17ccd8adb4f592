// Tells tables of data from those that lay out a page.
import { find, type Element } from "./element.js";
import { anyOf } from "./tags.js";

const isRowGroup = anyOf("tbody thead tfoot");
const isCell = anyOf("td th");
/** A row of Markdown cannot hold these. */
const isTooBig = anyOf("table pre h1 h2 h3");

export function rowsOf(table: Element): Element[][] {
  const rows = table.blocks.flatMap((child) => (isRowGroup(child.tag) ? child.blocks : child));
  return rows.filter(({ tag }) => tag.name === "tr").map((row) => row.blocks.filter(({ tag }) => isCell(tag)));
}

/** Whether all of a table's text is in rows of plain cells. */
export function isGrid(table: Element): boolean {
  const rows = rowsOf(table);
  let inCells = table.blocks.find(({ tag }) => tag.name === "caption")?.length ?? 0;
  for (const cells of rows) for (const cell of cells) inCells += cell.length;
  return (
    inCells === table.length &&
    rows.some((cells) => cells.length > 1) &&
    !find(table, (inner) => inner !== table && isTooBig(inner.tag))
  );
}
