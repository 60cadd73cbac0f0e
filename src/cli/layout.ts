type Cell = string | number | boolean | null | undefined

function cellText(cell: Cell): string {
  if (typeof cell === 'boolean') return cell ? 'yes' : 'no'
  return String(cell ?? '-').replace(/\s+/g, ' ')
}

function align(rows: Cell[][]): string {
  const texts = rows.map((row) => row.map(cellText))
  const widths: number[] = []
  for (const row of texts)
    row.forEach((text, column) => (widths[column] = Math.max(widths[column] ?? 0, text.length)))
  return texts
    .map((row) =>
      row
        .map((text, column) => text.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n')
}

export function table(header: string[], rows: Cell[][]): string {
  return align([header.map((title) => title.toUpperCase()), ...rows])
}

/** Labels and values in two columns. Rows without a value are left out. */
export function facts(values: Record<string, Cell>): string {
  return align(
    Object.entries(values).filter(([, value]) => value !== undefined && value !== null && value !== ''),
  )
}

/** Joins the lines that are there. */
export function lines(...parts: (string | false | null | undefined)[]): string {
  return parts.filter((part) => typeof part === 'string').join('\n')
}
