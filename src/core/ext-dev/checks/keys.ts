import { distance } from 'fastest-levenshtein'
import type * as z from 'zod'

import { type Extension, nodesOf, type Part, partsOf, topOf } from '../extension.js'
import { type Finding, found, shown } from '../findings.js'
import { manifestShape, nodeShape, paramShape } from '../manifest-shape.js'
import { inheritedKeys } from './weights.js'

interface Level {
  shape: Record<string, z.ZodType>
  here: string
  /** Keys that Modly reads at the other level only, and where that is. */
  misplaced: string[]
  there: string
  /** Keys whose values have rules of their own. */
  checkedElsewhere: string[]
}

const AT_TOP = 'at the top of the manifest'

const TOP: Level = {
  shape: manifestShape.shape,
  here: AT_TOP,
  misplaced: [
    'hf_repo',
    'download_check',
    'hf_skip_prefixes',
    'hf_include_prefixes',
    'weight_variants',
    'model_sources',
    'input',
    'inputs',
    'output',
  ],
  there: 'in each node',
  checkedElsewhere: ['id', 'type', 'nodes', 'generator_class', 'entry'],
}

const NODE: Level = {
  shape: nodeShape.shape,
  here: 'in a node',
  misplaced: ['entry', 'generator_class', 'vram_gb'],
  there: AT_TOP,
  checkedElsewhere: ['id', 'input', 'output', 'download_check'],
}

const PARAM: Level = {
  shape: paramShape.shape,
  here: 'in a param',
  misplaced: [],
  there: '',
  checkedElsewhere: ['id', 'type', 'options'],
}

/** Names that other formats use for the same thing. */
const OTHER_NAMES = new Map([
  ['params', 'params_schema'],
  ['parameters', 'params_schema'],
  ['defaults', 'param_defaults'],
  ['entrypoint', 'entry'],
  ['main', 'entry'],
  ['minimum', 'min'],
  ['maximum', 'max'],
  ['choices', 'options'],
])

const EXPECTED: Record<string, string> = { array: 'a list', object: 'an object', number: 'a number' }

const squashed = (key: string) => key.toLowerCase().replace(/[\s_-]/g, '')

/** The absent key that an unknown one was probably meant to be. */
function meantKey(key: string, absent: string[]): string | undefined {
  const typed = squashed(key.slice(0, 100))
  const allowedEdits = typed.length > 6 ? 2 : Number(typed.length > 3)
  return absent.find(
    (known) => known === OTHER_NAMES.get(key) || distance(typed, squashed(known)) <= allowedEdits,
  )
}

function* checkType(schema: z.ZodType, { value, path }: Part, key: string): Iterable<Finding> {
  // The params in a list are checked one by one, so only the list itself is judged here.
  if (key === 'params_schema' && Array.isArray(value[key])) return
  const [issue] = schema.safeParse(value[key], { reportInput: true }).error?.issues ?? []
  if (!issue) return
  yield found('value-type', [...path, key, ...issue.path.map(String)], {
    key: `${issue.path.length > 0 ? 'Each of ' : ''}"${key}"`,
    expected: EXPECTED[issue.code === 'invalid_type' ? issue.expected : ''] ?? 'a string',
    value: shown(issue.input),
  })
}

function* checkLevel(parts: Part[], level: Level): Iterable<Finding> {
  const { shape, here, there } = level
  const ignored = new Set<string>()
  for (const part of parts) {
    const absent = Object.keys(shape).filter((key) => !(key in part.value))
    for (const key of Object.keys(part.value)) {
      const schema = Object.hasOwn(shape, key) ? shape[key] : undefined
      const known = schema ? undefined : meantKey(key, absent)
      const place = [...part.path, key]
      if (level.checkedElsewhere.includes(key) || key === '$schema') continue
      if (schema) yield* checkType(schema, part, key)
      else if (level.misplaced.includes(key))
        yield found('key-misplaced', place, { key: shown(key), here, there })
      else if (known) yield found('key-misspelt', place, { key: shown(key), known })
      else ignored.add(key)
    }
  }
  // The rest of Modly's window may read more of a param than its editor does, so those are left in peace.
  if (ignored.size > 0 && level !== PARAM) {
    yield found('key-ignored', level === TOP ? [] : ['nodes'], { here, keys: [...ignored].join(', ') })
  }
}

export function* checkKeys(extension: Extension): Iterable<Finding> {
  const top = topOf(extension)
  const nodes = nodesOf(extension)
  yield* checkLevel([top], {
    ...TOP,
    checkedElsewhere: [...TOP.checkedElsewhere, ...inheritedKeys(extension)],
  })
  yield* checkLevel(nodes, NODE)
  yield* checkLevel(
    [top, ...nodes].flatMap((owner) => partsOf(owner, 'params_schema')),
    PARAM,
  )
}
