import { parse } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, isError, ModlyError } from '../../base/errors.js'
import { fileNameFrom } from '../../base/system/paths.js'
import { fingerprint } from '../../base/text/digest.js'
import { findBuiltIn } from '../../nodes/built-in/list.js'
import type { NodeCatalog } from '../../nodes/catalog.js'
import { describeKinds, type Kind } from '../../nodes/kinds.js'
import { readViews } from '../../nodes/named-inputs.js'
import { gatherParams } from '../../nodes/params/gather.js'
import { findValue, textValue, type Value } from '../../nodes/values.js'
import type { MadeFolders } from '../../outputs/made-folders.js'
import type { MadeRecord } from '../../outputs/record.js'
import { expectedValue, type Pipeline } from '../../steps/pipeline.js'
import { buildChain, type ChainRequest, SOURCES } from '../chain/chain.js'
import { recordsOfInput } from './names.js'
import { type MakeJob, type MakeRequest, outputFolderOf } from './request.js'
import {
  findFiles,
  findPrompts,
  promptSubject,
  readSource,
  requireOnePrompt,
  type Subject,
} from './sources.js'
import { chosenModels } from './takes.js'

/** What finding the jobs of one command needs. */
export interface Finding {
  context: Context
  catalog: NodeCatalog
  folders: MadeFolders
  /** The chains that have been built, which the rows of a sheet mostly share. */
  chains: Map<string, Promise<Pipeline>>
}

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
): Omit<MakeJob, 'sources' | 'pipeline' | 'options'> {
  const [first] = constants.values()
  const file = first?.path ?? first?.workspacePath
  const stem = file ? parse(file).name : fileNameFrom(nodeId)
  return { input: file ?? nodeId, stem, inputKind: first?.kind, isNamed: true }
}

/** A mesh without a node is only finished. */
const NO_STAGES: Pipeline = { stages: [], outputs: [] }

function chainFor({ context, catalog, chains }: Finding, chain: ChainRequest): Promise<Pipeline> {
  const { sources } = chain
  const isMesh = sources.size === 1 && sources.get(SOURCES.input)?.kind === 'mesh'
  const hasParams = Object.keys({ ...chain.params.values, ...chain.params.words }).length > 0
  if (isMesh && chain.first === undefined && chain.then.length === 0) {
    if (!hasParams) return Promise.resolve(NO_STAGES)
    throw new ModlyError(
      'INVALID_USAGE',
      'Without --model a mesh is only finished, so nothing takes the params.',
      {
        hint: 'Name a node with --model. `modly nodes` lists them.',
      },
    )
  }
  const key = fingerprint({ ...chain, sources: [...sources].map(([id, { kind }]) => [id, kind]) })
  const build = () =>
    buildChain(context, catalog, chain).catch((error: unknown) => {
      if (sources.size > 0 || !isError(error, 'VALIDATION_ERROR') || !error.details?.missing) throw error
      throw new ModlyError('INVALID_USAGE', `Missing INPUT. ${error.message}`, {
        hint: error,
        details: error.details,
      })
    })
  const built = chains.get(key) ?? build()
  chains.set(key, built)
  return built
}

/** Gives the models that made an input's files, or else the others of its kind in the output folder, or its chosen take. */
async function usualModels({ context, folders }: Finding, request: MakeRequest, inputKind: Kind) {
  const root = outputFolderOf(context, request)
  const modelsOf = (records: MadeRecord[]) =>
    records.flatMap((record) =>
      record.inputKind === inputKind && record.report.kind === 'mesh' ? (record.model ?? []) : [],
    )
  // A built-in model is a stand-in, which a new input gets only by name.
  const inFolder = [...new Set(modelsOf((await folders.at(root)).results))].filter((id) => !findBuiltIn(id))
  const chosenFor = await chosenModels(context)
  return async ({ input, source }: Subject) => {
    const made = [...modelsOf(await recordsOfInput(folders, root, { input, inputKind })), ...inFolder]
    return made.length > 0 ? [...new Set(made)] : chosenFor(source)
  }
}

async function buildJobs(finding: Finding, request: MakeRequest): Promise<MakeJob[]> {
  const { context, catalog } = finding
  const { inputs = [], model, then = [], noValidate } = request
  const params = await gatherParams(context, request)
  const prompts = await findPrompts(context, request)
  const constants = await readConstants(context, request)
  if (inputs.length + prompts.length + constants.size === 0 && model === undefined) {
    throw new ModlyError('INVALID_USAGE', 'Missing INPUT.', {
      hint: 'Give a picture, a folder, --prompt, --sheet or --workflow. See `modly make --help`.',
    })
  }
  if (inputs.length > 0) requireOnePrompt(prompts)
  if (inputs.length > 0 && prompts[0]) constants.set(SOURCES.prompt, textValue(prompts[0]))

  const wanted = await wantedKinds(catalog, request)
  const subjects = inputs.length > 0 ? await findFiles(context, inputs, wanted) : prompts.map(promptSubject)
  const kind = kindOf(subjects, wanted)
  requireDistinct(constants, kind)
  const sources = new Map(constants)
  const shared = Object.fromEntries(constants)
  const chain = { first: model, then, params, noValidate, sources }
  if (!kind) {
    const pipeline = await chainFor(finding, chain)
    const [first] = pipeline.stages
    if (sources.size === 0 && first?.node.isAssumed && Object.keys(first.params.given).length === 0)
      throw new ModlyError('INVALID_USAGE', 'Missing INPUT.', {
        hint: 'Give a picture, a folder or --prompt.',
      })
    return [{ ...loneSubject(constants, first?.node.id ?? ''), sources: shared, pipeline, options: request }]
  }

  sources.set(SOURCES.input, expectedValue(kind, kind === 'text' ? {} : { path: subjects[0]?.input }))
  if (kind === 'mesh' && sources.size === 1 && model === undefined)
    Object.assign(chain, { first: then[0], then: then.slice(1) })
  const usualFor = chain.first === undefined ? await usualModels(finding, request, kind) : undefined
  const pipelines = new Map<string, Pipeline>()
  const jobs: MakeJob[] = []
  for (const { source, ...subject } of subjects) {
    const usual = (await usualFor?.({ source, ...subject })) ?? []
    const pipeline = pipelines.get(usual.join()) ?? (await chainFor(finding, { ...chain, usual }))
    pipelines.set(usual.join(), pipeline)
    const own = { ...shared, [SOURCES.input]: { ...source, kind } }
    jobs.push({ ...subject, inputKind: kind, sources: own, pipeline, options: request })
  }
  return jobs
}

/** Throws if a file that the user named cannot be used. It needs no node, and so no Modly. */
export async function checkNamedInputs(context: Context, { inputs = [] }: MakeRequest): Promise<void> {
  for (const { source, isNamed } of await findFiles(context, inputs, ['image', 'mesh', 'text', 'audio']))
    if (isNamed) await readSource(source)
}

/** One job for each input or prompt, through `--model` and the nodes after it. */
export async function chainJobs(finding: Finding, request: MakeRequest): Promise<MakeJob[]> {
  try {
    return await buildJobs(finding, request)
  } catch (error) {
    // A wrong path is the first thing to hear of, whether or not Modly is up.
    if (isError(error, 'BACKEND_UNAVAILABLE')) await checkNamedInputs(finding.context, request)
    throw error
  }
}
