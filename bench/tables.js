export function formatNumber(value, decimals = 0) {
  return value.toLocaleString("en", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
}

const markdownRow = (cells) => `| ${cells.join(" | ")} |`;

/** `columns` maps each column's heading to its values, by the name of the row. */
export function toMarkdown({ title, unit, columns, decimals, ratios = true }) {
  function formatCell(column, name, rowIndex) {
    const value = column[name];
    if (typeof value === "string") return value;
    const text = formatNumber(value, decimals);
    if (!ratios || rowIndex === 0) return text;
    return `${text} (${(value / Object.values(column)[0]).toFixed(2)}×)`;
  }
  const alignmentOf = (column) =>
    typeof Object.values(column)[0] === "string" ? "---" : "--:";

  const allColumns = Object.values(columns);
  const rows = Object.keys(allColumns[0]).map((name, rowIndex) => [
    name,
    ...allColumns.map((column) => formatCell(column, name, rowIndex)),
  ]);
  const header = [
    [unit, ...Object.keys(columns)],
    ["---", ...allColumns.map(alignmentOf)],
  ];
  return [`### ${title}`, "", ...[...header, ...rows].map(markdownRow)]
    .join("\n");
}

/** Converts a table whose `rows` each have several figures for `toMarkdown`. */
export function rowsToColumns({ title, unit = "On Node", rows, inManual }) {
  const columns = {};
  for (const [name, figures] of Object.entries(rows)) {
    for (const [heading, value] of Object.entries(figures)) {
      columns[heading] ??= {};
      columns[heading][name] = value;
    }
  }
  return { title, unit, columns, inManual, ratios: false };
}
