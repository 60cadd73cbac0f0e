/** A value from Modly or a manifest, which may be of any type, as a cell of a table. */
export function rawCell(value: unknown): string | number | boolean | undefined {
  if (value === undefined || value === null) return undefined
  const isPlain = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
  return isPlain ? value : JSON.stringify(value)
}
