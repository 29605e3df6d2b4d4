/** Five significant digits, which suit any unit. */
export const significant = (value: number): string =>
  Number.isNaN(value) ? '–' : String(Number(value.toPrecision(5)));

export const fixed = (value: number | undefined, decimals: number): string =>
  value === undefined || Number.isNaN(value) ? '–' : value.toFixed(decimals);

/** A Markdown table, padded so that it also reads well in a terminal. The first row is the header. */
export function markdownTable(rows: readonly (readonly string[])[]): string {
  const escaped = rows.map((row) => row.map((cell) => cell.replace(/\p{Cc}/gu, ' ').replace(/[\\|<[*`]/g, '\\$&')));
  const widths = escaped[0].map((_, column) => escaped.reduce((most, row) => Math.max(most, row[column].length), 3));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |\n`;
  return [escaped[0], widths.map((width) => '-'.repeat(width)), ...escaped.slice(1)].map(line).join('');
}
