import { parse } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, isError, ModlyError } from '../../base/errors.js'
import { fileNameFrom } from '../../base/system/paths.js'
import type { NodeCatalog } from '../../nodes/catalog.js'
import { describeKinds, type Kind } from '../../nodes/kinds.js'
import { readViews } from '../../nodes/named-inputs.js'
import { gatherParams } from '../../nodes/params/gather.js'
import { findValue, textValue, type Value } from '../../nodes/values.js'
import { expectedValue } from '../../steps/pipeline.js'
import { buildChain, SOURCES } from '../chain/chain.js'
import type { MakeJob, MakeRequest } from './request.js'
import {
  findFiles,
  findPrompts,
  promptSubject,
  readSource,
  requireOnePrompt,
  type Subject,
} from './sources.js'

/** The kinds of file to look for in a folder, the likeliest first. */
async function wantedKinds(catalog: NodeCatalog, { model, mesh }: MakeRequest): Promise<Kind[]> {
  const nodes = model === undefined ? [] : await catalog.named(model)
  const slots = nodes.flatMap(({ takes }) => takes).sort((a, b) => Number(b.required) - Number(a.required))
  // A text file in a folder is a prompt only for a node that takes nothing else.
  const kinds = slots.map(({ kind }) => kind).filter((kind) => kind !== 'text' && !(mesh && kind === 'mesh'))
  if (kinds.length > 0) return [...new Set(kinds)]
  return slots.some(({ kind }) => kind === 'text') ? ['text', 'image'] : ['image', 'mesh']
}

/** The values that every job gets. */
async function readConstants(context: Context, request: MakeRequest): Promise<Map<string, Value>> {
  const constants = new Map<string, Value>()
  if (request.mesh !== undefined)
    constants.set(SOURCES.mesh, await findValue(context, request.mesh, 'mesh', 'mesh'))
  for (const { view = '', value } of await readViews(context, request.view))
    constants.set(`view:${view}`, value)
  return constants
}

/** A chain takes one kind. A wildcard that the shell expanded may bring others, which then fail on their own. */
function kindOf(subjects: readonly Subject[], wanted: readonly Kind[]): Kind | undefined {
  const kinds = subjects.map(({ source }) => source.kind)
  return wanted.find((kind) => kinds.includes(kind)) ?? kinds[0]
}

function requireDistinct(constants: ReadonlyMap<string, Value>, kind: Kind | undefined): void {
  if (![SOURCES.mesh, SOURCES.prompt].some((id) => kind !== undefined && constants.get(id)?.kind === kind))
    return
  throw invalid(
    `The input files and --${kind === 'mesh' ? 'mesh' : 'prompt'} each give ${describeKinds([kind ?? ''])}.`,
    {
      field: 'inputs',
      reason: 'wrong_kind',
      hint: 'Give only one of the two.',
    },
  )
}

/** A job without a file or a prompt of its own is named after its mesh, its first view or its node. */
function loneSubject(
  constants: ReadonlyMap<string, Value>,
  nodeId: string,
): Omit<MakeJob, 'sources' | 'pipeline'> {
  const [first] = constants.values()
  const file = first?.path ?? first?.workspacePath
  const stem = file ? parse(file).name : fileNameFrom(nodeId)
  return { input: file ?? nodeId, stem, inputKind: first?.kind, isNamed: true }
}

async function buildJobs(context: Context, catalog: NodeCatalog, request: MakeRequest): Promise<MakeJob[]> {
  const { inputs = [], model, then = [], refineModel, noValidate } = request
  const params = await gatherParams(context, request)
  const prompts = await findPrompts(context, request)
  const constants = await readConstants(context, request)
  if (inputs.length + prompts.length + constants.size === 0 && model === undefined) {
    throw new ModlyError('INVALID_USAGE', 'Missing INPUT.', {
      hint: 'Give a picture, a folder, --prompt or --workflow. See `modly make --help`.',
    })
  }
  if (inputs.length > 0) requireOnePrompt(prompts)
  if (inputs.length > 0 && prompts[0]) constants.set(SOURCES.prompt, textValue(prompts[0]))

  const wanted = await wantedKinds(catalog, request)
  const subjects = inputs.length > 0 ? await findFiles(context, inputs, wanted) : prompts.map(promptSubject)
  const kind = kindOf(subjects, wanted)
  requireDistinct(constants, kind)
  const sources = new Map(constants)
  if (kind)
    sources.set(SOURCES.input, expectedValue(kind, kind === 'text' ? {} : { path: subjects[0]?.input }))
  const chain = { first: model, then, refiner: refineModel, params, noValidate, sources }
  const pipeline = await buildChain(context, catalog, chain).catch((error: unknown) => {
    throw sources.size === 0 && isError(error, 'VALIDATION_ERROR') && error.details?.missing
      ? new ModlyError('INVALID_USAGE', `Missing INPUT. ${error.message}`, {
          hint: error.hint,
          details: error.details,
        })
      : error
  })

  const shared = Object.fromEntries(constants)
  const [first] = pipeline.stages
  if (!kind) {
    const needsInput =
      sources.size === 0 && first?.node.isAssumed && Object.keys(first.params.given).length === 0
    if (needsInput) {
      throw new ModlyError('INVALID_USAGE', 'Missing INPUT.', {
        hint: 'Give a picture, a folder or --prompt.',
      })
    }
    return [{ ...loneSubject(constants, first?.node.id ?? ''), sources: shared, pipeline }]
  }
  return subjects.map(({ source, ...subject }) => ({
    ...subject,
    inputKind: kind,
    sources: { ...shared, [SOURCES.input]: { ...source, kind } },
    pipeline,
  }))
}

/** One job for each input or prompt, through `--model` and the nodes after it. */
export async function chainJobs(
  context: Context,
  catalog: NodeCatalog,
  request: MakeRequest,
): Promise<MakeJob[]> {
  try {
    return await buildJobs(context, catalog, request)
  } catch (error) {
    // A wrong path is the first thing to hear of, whether or not Modly is up.
    if (!isError(error, 'BACKEND_UNAVAILABLE')) throw error
    for (const { source, isNamed } of await findFiles(context, request.inputs ?? [], [
      'image',
      'mesh',
      'text',
      'audio',
    ]))
      if (isNamed) await readSource(source)
    throw error
  }
}
