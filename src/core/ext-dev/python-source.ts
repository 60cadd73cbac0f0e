/*
 * Just enough reading of Python to audit it without running it. Comments and strings are blanked out, never cut,
 * so an offset means the same in every view of a file.
 */

export interface PythonSource {
  /** Without comments and docstrings. */
  text: string
  /** Without comments and the contents of strings. */
  code: string
}

export interface PythonClass {
  name: string
  bases: string[]
  isDecorated: boolean
  offset: number
  body: string
}

const STRING_OR_COMMENT_START = /#[^\n]*|"""|'''|["']/g
const DEFINES_UNSEEN_NAMES =
  /\bimport[ \t]*\*|^def __getattr__|\bglobals\(\)|(?<![.\w])exec\(|\bmodules\[__name__\]/m

const blank = (text: string) => text.replace(/[^\n]/g, ' ')

function endOfString(source: string, from: number, quote: string): number {
  for (let at = from; at < source.length; at++) {
    if (source[at] === '\\') at++
    else if (source.startsWith(quote, at)) return at + quote.length
    else if (source[at] === '\n' && quote.length === 1) return at
  }
  return source.length
}

export function readPython(file: string): PythonSource {
  const source = file.replace(/\r\n?/g, '\n')
  const starts = new RegExp(STRING_OR_COMMENT_START)
  const views = { text: '', code: '' }
  let done = 0
  for (let match = starts.exec(source); match; match = starts.exec(source)) {
    const [opening] = match
    const isComment = opening.startsWith('#')
    const end = isComment ? starts.lastIndex : endOfString(source, starts.lastIndex, opening)
    const before = source.slice(done, match.index)
    const token = source.slice(match.index, end)
    const isDocstring = opening.length === 3 && /(^|\n)[ \t]*r?$/.test(before.slice(-200))
    views.text += before + (isComment || isDocstring ? blank(token) : token)
    views.code += before + blank(token)
    done = starts.lastIndex = end
  }
  return { text: views.text + source.slice(done), code: views.code + source.slice(done) }
}

/** The comma-separated items in the bracket that opens at `offset`. */
function itemsInBracket(code: string, offset: number): string[] {
  const items: string[] = []
  let start = offset + 1
  for (let at = offset, depth = 0; at < code.length; at++) {
    const character = code.charAt(at)
    if ('([{'.includes(character)) depth++
    if (')]}'.includes(character)) depth--
    if (depth === 0 || (depth === 1 && character === ',')) {
      items.push(code.slice(start, at).trim())
      start = at + 1
    }
    if (depth === 0) break
  }
  return items.filter(Boolean)
}

function followsDecorator(code: string, offset: number): boolean {
  return /(^|\n)[ \t]*@[^\n]*\n$/.test(code.slice(Math.max(0, offset - 300), offset))
}

/** The classes that are not indented. */
export function findClasses({ code }: PythonSource): PythonClass[] {
  return [...code.matchAll(/^class[ \t]+([\p{ID_Continue}]+)[ \t]*(\()?/gmu)].map((match) => {
    const end = match.index + match[0].length
    const nextStatement = /\n[^\s)]/g
    nextStatement.lastIndex = end
    return {
      name: match[1] ?? '',
      bases: match[2] ? itemsInBracket(code, end - 1) : [],
      isDecorated: followsDecorator(code, match.index),
      offset: match.index,
      body: code.slice(match.index, nextStatement.exec(code)?.index),
    }
  })
}

/** How many positional arguments a method takes after self, or undefined if the class does not define it. */
export function findMethod({ body, offset }: PythonClass, name: string) {
  // Anything indented further than the first definition belongs to a method or an inner class.
  const indent = /^([ \t]+)(?:async def|def|class)\b/m.exec(body)?.[1] ?? ' '
  const match = new RegExp(`^${indent}def[ \\t]+${name}[ \\t]*\\(`, 'm').exec(body)
  if (!match) return undefined
  const [, ...all] = itemsInBracket(body, match.index + match[0].length - 1).filter((item) => item !== '/')
  // A decorator may give the method any signature.
  if (followsDecorator(body, match.index)) all.splice(0, all.length, '*args')
  const star = all.findIndex((item) => item.startsWith('*'))
  const positional = star < 0 ? all : all.slice(0, star)
  return {
    offset: offset + match.index,
    least: positional.filter((item) => !item.includes('=')).length,
    most: /^\*\w/.test(all[star] ?? '') ? Infinity : positional.length,
  }
}

/** The return statements of the function that is defined at `offset`, without those of functions inside it. */
export function findReturns(code: string, offset: number): { value: string; offset: number }[] {
  const returns = []
  const depths: number[] = []
  for (const { 1: indent = '', 2: text = '', index } of code
    .slice(offset)
    .matchAll(/^([ \t]*)([^\s)].*)/gm)) {
    while (indent.length <= (depths.at(-1) ?? -1)) depths.pop()
    if (depths.length === 0 && index > 0) break
    if (/^(async )?def\b/.test(text)) depths.push(indent.length)
    else if (depths.length === 1 && text.startsWith('return '))
      returns.push({ value: text.slice('return '.length).trim(), offset: offset + index })
  }
  return returns
}

/** Whether the module could give this name a value, by any means that a reader cannot rule out. */
export function mayDefine({ code }: PythonSource, name: string): boolean {
  return DEFINES_UNSEEN_NAMES.test(code) || code.split(/\P{ID_Continue}+/u).includes(name)
}

/** The modules that are imported. `from a import b` gives `a` and `a.b`, as b may be a module too. */
export function findImports({ code }: PythonSource): { module: string; offset: number }[] {
  const statements = code.matchAll(
    /^[ \t]*(?:import[ \t]+([\w.]+)|from[ \t]+([\w.]+)[ \t]+import[ \t(]*(\w*))/gm,
  )
  return [...statements].flatMap(({ 1: imported, 2: parent = '', 3: member, index: offset }) => {
    const modules = imported ? [imported] : [parent, `${parent.replace(/\.$/, '')}.${member ?? ''}`]
    return modules.map((module) => ({ module, offset }))
  })
}
