import type { Context } from '../../base/context.js'
import { isError } from '../../base/errors.js'
import { checkJsonLimits, type JsonObject } from '../../base/text/json.js'
import { hasSlot, type Node, type SettledParams } from '../node.js'
import { checkParams, warnOfUndeclared } from './check.js'
import { coerceJsonParam, coerceParam } from './coerce.js'
import { findParamFile } from './files.js'
import type { GivenParams } from './gather.js'
import { defaultParams } from './schema.js'

/** The params through which inputs reach a node, which it need not declare. */
export function inputParamsOf(node: Node): string[] {
  return [
    ...(hasSlot(node, 'text') ? ['prompt', 'text'] : []),
    ...(hasSlot(node, 'mesh') ? ['mesh_path'] : []),
    ...(hasSlot(node, 'image') ? ['extra_image_paths'] : []),
  ]
}

/** Modly hands these to every model. */
const MODLY_OPTIONS = ['remesh', 'enable_texture', 'texture_resolution']

/** Gives the params their real names and their types, and checks them against the node's schema. */
export function typeParams(context: Context, node: Node, given: GivenParams, noValidate = false): JsonObject {
  const { params: specs, aliases = {} } = node
  const params: JsonObject = {}
  const all = { ...given.values, ...given.words }
  for (const [name, value] of Object.entries(all)) {
    const id = Object.hasOwn(aliases, name) ? (aliases[name] ?? name) : name
    if (id !== name && Object.hasOwn(all, id)) continue
    const spec = specs?.find((candidate) => candidate.id === id)
    const isWord = typeof value === 'string' && Object.hasOwn(given.words, name)
    const isText = id === 'prompt' || id === 'text'
    const typed = isWord && !isText ? coerceParam(value, spec) : coerceJsonParam(value, spec)
    Object.defineProperty(params, id, { value: typed, enumerable: true, writable: true, configurable: true })
  }
  checkJsonLimits(params, { field: 'params', label: 'The params object' })
  if (!specs) return params
  if (!noValidate || node.isStrict) checkParams(specs, params)
  warnOfUndeclared(context, specs, params, [...inputParamsOf(node), ...(node.usesModly ? MODLY_OPTIONS : [])])
  return params
}

/** Adds the defaults that the desktop would send, and finds the files that the params name. */
export async function completeParams(
  context: Context,
  node: Node,
  given: JsonObject,
  noValidate = false,
): Promise<SettledParams> {
  const sent = { ...defaultParams(node.params ?? []), ...given }
  const files: SettledParams['files'] = {}
  for (const [id, value] of Object.entries(given)) {
    const resolved: unknown[] = []
    for (const [index, item] of [value].flat().entries()) {
      const file =
        typeof item === 'string'
          ? await findParamFile(context, node, { id, typed: item }).catch((error: unknown) => {
              if (!noValidate || !isError(error, 'VALIDATION_ERROR')) throw error
              context.warn({ code: 'PARAM_FILE_UNUSABLE', message: `${error.message} It is sent as typed.` })
              return undefined
            })
          : undefined
      if (file) files[Array.isArray(value) ? `${id}[${index}]` : id] = file
      resolved.push(file?.path ?? item)
    }
    sent[id] = Array.isArray(value) ? resolved : resolved[0]
  }
  return { given, sent, files }
}

/** The one place that decides which params a node is sent. */
export async function settleParams(
  context: Context,
  node: Node,
  typed: GivenParams,
  noValidate = false,
): Promise<SettledParams> {
  return completeParams(context, node, typeParams(context, node, typed, noValidate), noValidate)
}

/** The given params with each file's content in place of its path, so that moving a file changes no key. */
export function paramsByContent({ given, files }: SettledParams): JsonObject {
  return Object.fromEntries(
    Object.entries(given).map(([id, value]) => [
      id,
      Array.isArray(value)
        ? value.map((item: unknown, index) => files[`${id}[${index}]`]?.id ?? item)
        : (files[id]?.id ?? value),
    ]),
  )
}
