// jsonc-parser's own `modify` reformats neighbouring lines and drops the comments beside a removed key, so it only parses here.
import { type Node, parse, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser'

import { isObject, type JsonObject } from '../../base/text/json.js'
import { type ConfigFormat, lineEndOf, SERVER_KEY } from './config-format.js'

const OPTIONS = { allowTrailingComma: true, allowEmptyContent: true }
const SPACE_THEN_COMMA = /^(?:\s|\/\/[^\r\n]*[\r\n]|\/\*(?:[^*]|\*(?!\/))*\*\/)*,/

const endOf = (node: Node) => node.offset + node.length
const splice = (text: string, from: number, to: number, insert = '') =>
  text.slice(0, from) + insert + text.slice(to)

/** Of a repeated key the last counts, as it does for the clients. */
function propertyOf(object: Node | undefined, key: string): Node | undefined {
  return object?.children?.findLast((property) => property.children?.[0]?.value === key)
}

function valueAt(text: string, path: string[]): Node | undefined {
  return path.reduce((node, key) => propertyOf(node, key)?.children?.[1], parseTree(text, [], OPTIONS))
}

function commaAfter(text: string, node: Node): number | undefined {
  const gap = SPACE_THEN_COMMA.exec(text.slice(endOf(node)))
  return gap ? endOf(node) + gap[0].length - 1 : undefined
}

/** The white space that starts the line on which a node begins. */
function indentOf(text: string, { offset }: Node): string {
  const start = Math.max(text.lastIndexOf('\n', offset), text.lastIndexOf('\r', offset)) + 1
  return /^[ \t]*/.exec(text.slice(start, offset))?.[0] ?? ''
}

const indentStep = (text: string) => /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  '

function layOut(text: string, value: unknown, indent: string): string {
  return JSON.stringify(value, null, indentStep(text)).replaceAll('\n', lineEndOf(text) + indent)
}

/** Adds a last property, after any comments and in the object's own style. */
function addProperty(text: string, object: Node, key: string, value: unknown): string {
  const last = object.children?.at(-1)
  const close = endOf(object) - 1
  const contentEnd = text.slice(0, close).trimEnd().length
  const lineBreak = text.slice(contentEnd, close).search(/[\r\n]/)
  const isMultiline = lineBreak >= 0
  const at = contentEnd + Math.max(lineBreak, 0)
  const outer = indentOf(text, object)
  const indent = last && isMultiline ? indentOf(text, last) : outer + indentStep(text)

  const name = JSON.stringify(key)
  const ownLine = `${lineEndOf(text)}${indent}${name}: ${layOut(text, value, indent)}`
  if (!last) return splice(text, at, at, isMultiline ? ownLine : ownLine + lineEndOf(text) + outer)

  const property = isMultiline ? ownLine : ` ${name}: ${JSON.stringify(value)}`
  if (commaAfter(text, last) !== undefined) return splice(text, at, at, `${property},`)
  return splice(splice(text, at, at, property), endOf(last), endOf(last), ',')
}

function setValue(text: string, path: string[], value: unknown): string {
  const existing = valueAt(text, path)
  if (existing) {
    return splice(text, existing.offset, endOf(existing), layOut(text, value, indentOf(text, existing)))
  }
  const [parentPath, key] = [path.slice(0, -1), path.at(-1)]
  if (key === undefined)
    return `${text}${text && lineEndOf(text)}${layOut(text, value, '')}${lineEndOf(text)}`
  const parent = valueAt(text, parentPath)
  return parent ? addProperty(text, parent, key, value) : setValue(text, parentPath, { [key]: value })
}

function removeProperty(text: string, parentPath: string[], key: string): string {
  const parent = valueAt(text, parentPath)
  const property = propertyOf(parent, key)
  if (!parent?.children || !property) return text

  const comma = commaAfter(text, property)
  let edited = comma === undefined ? text : splice(text, comma, comma + 1)
  const lead = text.slice(0, property.offset).search(/(\r\n?|\n)?[ \t]*$/)
  // The line break before it may be all that ends a comment.
  const keepsBreak =
    /[\r\n]/.test(text.slice(lead, property.offset)) && !/^[\r\n]/.test(edited.slice(endOf(property)))
  edited = splice(edited, keepsBreak ? property.offset : lead, endOf(property))

  const previous = parent.children[parent.children.indexOf(property) - 1]
  const spare = comma === undefined && previous ? commaAfter(edited, previous) : undefined
  if (spare !== undefined) edited = splice(edited, spare, spare + 1)
  edited = edited.slice(0, parent.offset) + edited.slice(parent.offset).replace(/^\{\s+\}/, '{}')
  return removeProperty(edited, parentPath, key)
}

function parseObject(text: string): JsonObject {
  const errors: ParseError[] = []
  const value: unknown = parse(text, errors, OPTIONS)
  if (errors[0]) {
    const problem = printParseErrorCode(errors[0].error).replace(/(?<=.)[A-Z]/g, ' $&')
    const line = text.slice(0, errors[0].offset).split(/\r\n?|\n/).length
    throw new Error(`${problem.toLowerCase()} on line ${line}`)
  }
  if (value !== undefined && !isObject(value)) throw new Error('it is not a JSON object')
  return value ?? {}
}

export const jsonc: ConfigFormat = {
  parse: parseObject,
  create: (keys) => `${JSON.stringify(keys, null, 2)}\n`,
  setKeys(text, section, keys) {
    if (!valueAt(text, [section, SERVER_KEY])) return setValue(text, [section, SERVER_KEY], keys)
    return Object.entries(keys).reduce(
      (edited, [key, value]) => setValue(edited, [section, SERVER_KEY, key], value),
      text,
    )
  },
  removeEntry: (text, section) => removeProperty(text, [section], SERVER_KEY),
  removeEmptySection(text, section) {
    const node = valueAt(text, [section])
    return node && text.slice(node.offset, endOf(node)) === '{}' ? removeProperty(text, [], section) : text
  },
}
