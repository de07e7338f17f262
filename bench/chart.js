import { formatNumber } from "./tables.js";

const LABEL_WIDTH = 230;
const PANEL_WIDTH = 230;
const MAX_BAR_WIDTH = 160;
const ROW_HEIGHT = 18;

const svgText = (x, y, content, attributes = "") =>
  `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;

/** Draws each table as a row of bar charts: one per runtime, each with its own scale. */
export function toSvg(tables) {
  const parts = [];
  let y = 0;
  for (const { title, unit, columns } of tables) {
    y += 28;
    parts.push(
      svgText(
        10,
        y,
        `${title.replaceAll("`", "")} (${unit})`,
        'font-weight="bold"',
      ),
    );
    y += ROW_HEIGHT;
    Object.entries(columns).forEach(([runtime, values], column) => {
      const x = LABEL_WIDTH + column * PANEL_WIDTH;
      const maxValue = Math.max(...Object.values(values));
      parts.push(svgText(x, y, runtime, 'fill="#666"'));
      Object.entries(values).forEach(([name, value], index) => {
        const baseline = y + (index + 1) * ROW_HEIGHT;
        const width = Math.ceil(MAX_BAR_WIDTH * value / maxValue);
        const fill = index === 0 ? "#0b7285" : "#adb5bd";
        if (column === 0) parts.push(svgText(10, baseline, name));
        parts.push(
          `<rect x="${x}" y="${
            baseline - 11
          }" width="${width}" height="13" fill="${fill}"/>`,
          svgText(x + width + 5, baseline, formatNumber(value)),
        );
      });
    });
    y += Object.keys(Object.values(columns)[0]).length * ROW_HEIGHT + 6;
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${
    LABEL_WIDTH + 3 * PANEL_WIDTH
  }" height="${y + 10}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="#fff"/>
${parts.join("\n")}
</svg>
`;
}
