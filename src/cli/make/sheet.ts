import { basename, dirname } from 'node:path'

import Papa from 'papaparse'
import type * as z from 'zod'

import type { Context } from '../../core/base/context.js'
import { ignoring } from '../../core/base/debug.js'
import { invalid, messageOf } from '../../core/base/errors.js'
import { exists } from '../../core/base/system/files.js'
import { isAbsolutePath, windowsNameProblem } from '../../core/base/system/paths.js'
import { userPath } from '../../core/base/system/user-paths.js'
import { readTextFile } from '../../core/base/text/decode.js'
import { didYouMean, nearMatches } from '../../core/base/text/suggest.js'
import type { Sheet } from '../../core/jobs/make/request.js'
import { type CliField, cliFields, type InputShape } from '../host/flags.js'
import { parseInput } from '../host/input-problems.js'
import { valueOf } from '../host/parse-argv.js'

/** What a row has been found to say so far. */
interface Row {
  name?: string
  options: Record<string, unknown>
}

/** Puts one cell into its row, or throws what is wrong with it. */
type CellReader = (cell: string, row: Row) => Promise<void> | void

interface Reading {
  /** Makes a path start at the sheet's folder. */
  locate: (typed: string) => string
  /** Where a comma does not part the cells, a spreadsheet may write it for the decimal point. */
  hasDecimalCommas: boolean
}

/** Their cells hold a path, after any `name=`. Only a file that is there counts, since they take other names too. */
const PATH_FIELDS = ['mesh', 'view', 'workflow', 'paramsFile', 'param']
const YES = /^(true|yes|y|x|1|on)$/i
const NO = /^(false|no|n|0|off)$/i

/** `Texture size`, `texture-size`, `--texture-size` and `textureSize` are one column. */
const columnKey = (heading: string) => heading.toLowerCase().replace(/[\s_-]/g, '')

const withPoint = (cell: string, { hasDecimalCommas }: Reading) =>
  hasDecimalCommas ? cell.replace(/^(-?\d+),(\d+ ?[a-z]*)$/i, '$1.$2') : cell

function append({ options }: Row, key: string, values: unknown[]): void {
  options[key] = [options[key] ?? [], values].flat()
}

async function located(word: string, { locate }: Reading): Promise<string> {
  const [, name = '', typed = ''] = /^([^=]*=)?(.*)$/s.exec(word) ?? []
  const isFile =
    /[./\\]/.test(typed) &&
    (await exists(locate(typed)).catch(ignoring('looking for a file that a cell names', false)))
  return isFile ? name + locate(typed) : word
}

function readName(cell: string, row: Row): void {
  const parts = cell.split(/[/\\]/)
  if (
    isAbsolutePath(cell) ||
    cell.startsWith('~') ||
    parts.some((part) => part === '' || part.startsWith('.'))
  )
    throw new Error(`"${cell}" must be a name inside the output folder, and not a hidden one.`)
  const problem = parts.map(windowsNameProblem).find(Boolean)
  if (problem) throw new Error(`"${cell}" cannot name a file on every system, since it ${problem}.`)
  row.name = parts.join('/')
}

function flagReader(field: CliField, shape: InputShape, reading: Reading): CellReader {
  const { key, kind } = field
  const parse = (value: unknown) =>
    parseInput(shape[key] as z.ZodType, value, ({ complaint }) => new Error(`It ${complaint}.`))
  return async (cell, row) => {
    if (kind === 'boolean') {
      if (!YES.test(cell) && !NO.test(cell)) throw new Error(`It must be yes or no, not "${cell}".`)
      row.options[key] = YES.test(cell)
      return
    }
    const words = kind === 'list' && key !== 'prompt' ? cell.split(/\s*[;\n]\s*/).filter(Boolean) : [cell]
    const typed = PATH_FIELDS.includes(key)
      ? await Promise.all(words.map((word) => located(word, reading)))
      : words
    // Only a cell that is no value as it stands is read with a decimal comma, since 20,000 is a count.
    const read = async (given: string[]) => parse(await valueOf(field, given))
    const value =
      (await read(typed).catch(ignoring('reading a cell as it stands'))) ??
      (await read(typed.map((word) => withPoint(word, reading))))
    if (Array.isArray(value) && kind === 'list') append(row, key, value)
    else row.options[key] = value
  }
}

function readerOf(heading: string, shape: InputShape, reading: Reading): CellReader | undefined {
  const param = /^(?:--)?param\s*:\s*(.+)$/i.exec(heading)?.[1]
  if (param)
    return async (cell, row) =>
      append(row, 'param', [await located(`${param}=${withPoint(cell, reading)}`, reading)])
  const key = columnKey(heading)
  if (key === 'input') return (cell, row) => append(row, 'inputs', [reading.locate(cell)])
  if (key === 'name') return readName
  const field = cliFields(shape).find(({ name }) => columnKey(name) === key)
  return field && flagReader(field, shape, reading)
}

/** Reads a CSV file of jobs. Its columns are `input`, `name`, `param:KEY` and the flags of `shape`. */
export async function readSheet(
  { settings, warn }: Context,
  typed: string,
  shape: InputShape,
): Promise<Sheet> {
  const path = userPath(settings, typed)
  const text = (await readTextFile(path, 'sheet')).replace(/\r\n?/g, '\n')
  const { data, errors, meta } = Papa.parse<string[]>(text, {
    delimitersToGuess: [',', ';', '\t'],
  })
  const lines = data.map((cells, index) => ({ row: index + 1, cells: cells.map((cell) => cell.trim()) }))
  // A title may stand above the headings.
  const start = lines.findIndex(({ cells }) => cells.some((cell) => /^(input|prompt)$/.test(columnKey(cell))))
  const [head, ...body] = lines.slice(Math.max(start, 0)).filter(({ cells }) => cells.some(Boolean))
  const headings = head?.cells ?? []
  const reading = {
    locate: (cell: string) => userPath({ ...settings, cwd: dirname(path) }, cell),
    hasDecimalCommas: meta.delimiter !== ',',
  }
  const readers = headings.map((heading) => readerOf(heading, shape, reading))
  const refuse = (problem: string, hint: string) =>
    invalid(`${basename(path)} ${problem}.`, { field: 'sheet', reason: 'malformed', path, hint })
  const broken = errors.find(({ type }) => type === 'Quotes')
  if (broken)
    throw refuse(`has a stray quote in row ${(broken.row ?? 0) + 1}`, 'Save it as CSV from a spreadsheet.')
  if (!readers.some(Boolean) || body.length === 0)
    throw refuse(
      'has no jobs',
      'Name the columns in its first row, such as input,name,height, and give one job in each row below.',
    )

  const ignored = headings.filter((heading, index) => heading && !readers[index])
  if (ignored.length > 0) {
    const known = ['input', 'name', ...cliFields(shape).map(({ name }) => name)]
    const advice = didYouMean(ignored.flatMap((heading) => nearMatches(heading.toLowerCase(), known)))
    warn({
      code: 'COLUMNS_IGNORED',
      message: `These columns of ${basename(path)} are ignored: ${ignored.join(', ')}. ${advice}`.trim(),
    })
  }

  const sheet: Sheet = { path, rows: [], badCells: [] }
  for (const { row, cells } of body) {
    const read: Row = { options: {} }
    for (const [index, cell] of cells.entries()) {
      try {
        if (cell && index >= headings.length)
          throw new Error(
            `"${cell}" is under no heading. Put a cell that holds "${meta.delimiter}" in quotes.`,
          )
        if (cell) await readers[index]?.(cell, read)
      } catch (error) {
        sheet.badCells.push({
          row,
          column: headings[index] ?? `column ${index + 1}`,
          message: messageOf(error),
        })
      }
    }
    // A row with nothing but a remark is no job.
    if (cells.some((cell, index) => cell && readers[index])) sheet.rows.push({ row, ...read })
  }
  return sheet
}
