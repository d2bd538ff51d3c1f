// Figures and tables as text.

/** Three significant digits, or all the digits of the whole part. */
export function figure(value: number): string {
  return value.toLocaleString('en-US', value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 })
}

/** A Markdown table, padded so that it also reads well in a terminal. The first `labels` columns align left. */
export function table(header: readonly string[], rows: readonly (readonly string[])[], labels = 1): string {
  const widths = header.map((title, i) => Math.max(3, title.length, ...rows.map((row) => row[i].length)))
  const pad = (cell: string, i: number): string => (i < labels ? cell.padEnd(widths[i]) : cell.padStart(widths[i]))
  const rule = widths.map((width, i) => (i < labels ? '-'.repeat(width) : `${'-'.repeat(width - 1)}:`))
  return [header, rule, ...rows].map((row) => `| ${row.map(pad).join(' | ')} |`).join('\n')
}
