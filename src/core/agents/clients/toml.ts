// smol-toml keeps no comments, so the text is edited a statement at a time, and the parser says what each one means.
import { parse, stringify, TomlError } from 'smol-toml'

import { noteIgnored } from '../../base/debug.js'
import { isObject, type JsonObject } from '../../base/text/json.js'
import { type ConfigFormat, lineEndOf, SERVER_KEY } from './config-format.js'

/** A table header, a key with its value, or a line with neither. */
interface Statement {
  text: string
  isHeader: boolean
  /** What it defines, from the root of the document. */
  defines: JsonObject
}

function parseTable(text: string): JsonObject {
  try {
    return parse(text, { integersAsBigInt: 'asNeeded' })
  } catch (error) {
    if (!(error instanceof TomlError)) throw error
    // The rest of the message quotes the file, which may hold a token.
    const [problem = ''] = error.message.replace('Invalid TOML document: ', '').split('\n')
    throw new Error(`${problem} on line ${error.line}`, { cause: error })
  }
}

function tryParse(text: string): JsonObject | undefined {
  try {
    return parseTable(text)
  } catch (error) {
    noteIgnored('parsing TOML', error)
    return undefined
  }
}

/** A value may span lines, so a statement ends at the first line with which it parses. */
function statementsOf(document: string): Statement[] {
  const statements: Statement[] = []
  let header = ''
  let text = ''
  for (const line of document.split(/(?<=\n)/)) {
    text += line
    const own = tryParse(text)
    if (!own) continue
    const isHeader = text.trimStart().startsWith('[')
    const isKey = !isHeader && Object.keys(own).length > 0
    statements.push({ text, isHeader, defines: isKey ? parseTable(header + text) : own })
    if (isHeader) header = text
    text = ''
  }
  return statements
}

function entryIn(document: JsonObject, section: string): JsonObject | undefined {
  const servers = document[section]
  const entry = isObject(servers) ? servers[SERVER_KEY] : undefined
  return isObject(entry) ? entry : undefined
}

const textOf = (statements: Statement[]) => statements.map(({ text }) => text).join('')

/** The comment and the line end after a statement's value. */
function tailOf(statement: string): string {
  const comment = [...statement.matchAll(/[ \t]*#/g)].find(({ index }) => tryParse(statement.slice(0, index)))
  return statement.slice(comment?.index ?? statement.trimEnd().length)
}

function removeEntry(text: string, section: string): string {
  const all = statementsOf(text)
  const isOurs = (statement?: Statement) => statement && entryIn(statement.defines, section) !== undefined
  const kept = all.filter((statement, index) => {
    const next = all[index + 1]
    return !isOurs(statement) && !(statement.text.trim() === '' && next?.isHeader && isOurs(next))
  })
  return text.endsWith('\n') ? textOf(kept) : textOf(kept).replace(/\r?\n$/, '')
}

/** Adds the entry as a table at the end. A file that lacks its last line end still does. */
function appendEntry(text: string, section: string, entry: JsonObject): string {
  const lineEnd = lineEndOf(text)
  const table = stringify({ [section]: { [SERVER_KEY]: entry } })
    .trim()
    .replaceAll('\n', lineEnd)
  if (text === '') return table + lineEnd
  return text.endsWith('\n') ? text + lineEnd + table + lineEnd : text + lineEnd + lineEnd + table
}

/** The keys that we write in TOML hold no tables, so each is one line of the entry's own table. */
function setKeys(text: string, section: string, keys: JsonObject): string {
  const statements = statementsOf(text)
  const keysOf = ({ defines }: Statement) => Object.keys(entryIn(defines, section) ?? { '': '' })
  const header = statements.find((statement) => statement.isHeader && keysOf(statement).length === 0)
  if (!header) {
    const entry = { ...entryIn(parseTable(text), section), ...keys }
    return appendEntry(removeEntry(text, section), section, entry)
  }

  for (const [key, value] of Object.entries(keys)) {
    const line = stringify({ [key]: value }).trim()
    const existing = statements.find((statement) => !statement.isHeader && keysOf(statement).includes(key))
    if (existing) existing.text = line + tailOf(existing.text)
    else header.text += header.text.endsWith('\n') ? line + lineEndOf(text) : lineEndOf(text) + line
  }
  return textOf(statements)
}

export const toml: ConfigFormat = {
  parse: parseTable,
  create: () => '',
  setKeys,
  removeEntry,
  // The section has no line of its own unless the user wrote one.
  removeEmptySection: (text) => text,
}
