import { whole } from "./tables.js";

const [LABELS, PANEL, BAR, ROW] = [130, 230, 160, 18];

const text = (x, y, content, attributes = "") =>
  `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;

/** A row of panels for each table, one for each runtime, each to its own scale. */
export function toSvg(tables) {
  const parts = [];
  let y = 0;
  for (const { title, unit, columns } of tables) {
    parts.push(
      text(
        10,
        y += 28,
        `${title.replaceAll("`", "")} (${unit})`,
        'font-weight="bold"',
      ),
    );
    y += ROW;
    Object.entries(columns).forEach(([runtime, values], column) => {
      const x = LABELS + column * PANEL;
      const most = Math.max(...Object.values(values));
      parts.push(text(x, y, runtime, 'fill="#666"'));
      Object.entries(values).forEach(([name, value], index) => {
        const baseline = y + (index + 1) * ROW;
        const width = Math.ceil(BAR * value / most);
        const fill = index === 0 ? "#0b7285" : "#adb5bd";
        if (column === 0) parts.push(text(10, baseline, name));
        parts.push(
          `<rect x="${x}" y="${
            baseline - 11
          }" width="${width}" height="13" fill="${fill}"/>`,
          text(x + width + 5, baseline, whole(value)),
        );
      });
    });
    y += Object.keys(Object.values(columns)[0]).length * ROW + 6;
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${
    LABELS + 3 * PANEL
  }" height="${y + 10}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="#fff"/>
${parts.join("\n")}
</svg>
`;
}
