export const whole = (value) => Math.round(value).toLocaleString("en");

const row = (cells) => `| ${cells.join(" | ")} |`;

/** `columns` holds one table's values for each runtime. */
export function toMarkdown({ title, unit, columns, ratios = true }) {
  const all = Object.values(columns);
  const rows = Object.keys(all[0]).map((name, index) =>
    row([
      name,
      ...all.map((values) => {
        const ratio = values[name] / Object.values(values)[0];
        return whole(values[name]) +
          (ratios && index > 0 ? ` (${ratio.toFixed(2)}×)` : "");
      }),
    ])
  );
  const head = [
    row([unit, ...Object.keys(columns)]),
    row(["---", ...all.map(() => "--:")]),
  ];
  return [`### ${title}`, "", ...head, ...rows].join("\n");
}

/** Turns a table whose `rows` each hold several figures. */
export function byColumns({ title, rows }) {
  const columns = {};
  for (const [name, figures] of Object.entries(rows)) {
    for (const [head, value] of Object.entries(figures)) {
      (columns[head] ??= {})[name] = value;
    }
  }
  return { title, unit: "On Node", columns, ratios: false };
}
