import columnify from 'columnify'

type Cell = string | number | boolean | null | undefined

function cellText(cell: Cell): string {
  if (typeof cell === 'boolean') return cell ? 'yes' : 'no'
  return String(cell ?? '-').replace(/\s+/g, ' ')
}

/** A value from Modly or a manifest, which may be of any type, as a cell of a table. */
export function rawCell(value: unknown): string | number | boolean | undefined {
  if (value === undefined || value === null) return undefined
  const isPlain = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
  return isPlain ? value : JSON.stringify(value)
}

function align(rows: Cell[][]): string {
  const texts = rows.map((row) => row.map(cellText))
  return columnify(texts, { showHeaders: false, columnSplitter: '  ' }).replace(/ +$/gm, '')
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
