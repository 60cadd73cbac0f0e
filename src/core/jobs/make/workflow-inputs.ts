import { parse } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import { fileNameFrom } from '../../base/system/paths.js'
import { sha256 } from '../../base/text/digest.js'
import { type Kind, kindOfFileName, nounOf } from '../../nodes/kinds.js'
import { splitNamed } from '../../nodes/named-inputs.js'
import { findValue } from '../../nodes/values.js'
import { findNamed } from '../../steps/stage-params.js'
import { type Graph, type GraphNode, isSource, type Workflow } from '../workflows/graph.js'
import type { Problems } from '../workflows/problems.js'
import { readSavedInput } from '../workflows/saved-inputs.js'
import type { MakeRequest } from './request.js'
import {
  fileSubject,
  findFiles,
  findPrompts,
  promptSubject,
  readSource,
  requireOnePrompt,
  type Subject,
} from './sources.js'

/** The values of each source of a workflow, by its node's id. */
export interface WorkflowInputs {
  subjects: Map<string, Subject[]>
  /** The input node for whose values the whole workflow is repeated. */
  varied: string | undefined
}

interface Reading {
  context: Context
  workflow: Workflow
  graph: Graph
  request: MakeRequest
}

/** Which kind of input a bare file most likely is, and so which one names the results. */
export const KIND_ORDER = ['image', 'mesh', 'text']

/** The one source that takes this kind. A For Each comes before a single input. */
function sourceFor(kind: Kind, open: readonly GraphNode[], flag: string): GraphNode {
  const ofKind = open.filter((node) => node.kind === kind)
  const loops = ofKind.filter(({ role }) => role === 'forEach')
  const [only, ...others] = loops.length === 1 ? loops : ofKind
  if (only && others.length === 0) return only
  const ids = (only ? ofKind : open).map((node) => `${node.id} (${node.kind ?? ''})`).join(', ')
  throw invalid(
    `${flag} gives ${nounOf(kind)}, and the workflow has ${only ? 'several inputs' : 'no open input'} for that.`,
    {
      field: 'input',
      reason: only ? 'ambiguous_node' : 'wrong_kind',
      hint: only ? `Say which with --input NODE=VALUE: ${ids}.` : `Its open inputs are: ${ids || 'none'}.`,
    },
  )
}

/** `NODE` is an input's id, or an extension node, which stands for the input that feeds it. */
function sourceNamed(graph: Graph, sources: readonly GraphNode[], name: string, value: string): GraphNode {
  const nameable = [...sources, ...graph.nodes.filter(({ role }) => role === 'extension')]
  const { saved } = findNamed(
    name,
    nameable.map((node) => ({ id: node.id, node: { id: node.type }, saved: node })),
    'input',
  )
  if (isSource(saved)) return saved
  const feeding = sources.filter(({ id }) => graph.next(id).includes(saved))
  return feeding[0] && feeding.length === 1
    ? feeding[0]
    : sourceFor(kindOfFileName(value) ?? 'text', feeding, `--input ${name}`)
}

async function savedSubjects({ context, workflow, request }: Reading, node: GraphNode): Promise<Subject[]> {
  const kind = node.kind ?? ''
  const saved = await readSavedInput(context, workflow, node)
  if ('text' in saved) return [promptSubject(saved.text)]
  if ('folder' in saved) return findFiles(context, [saved.folder], [kind])
  if ('remote' in saved) {
    const input = saved.remote.workspacePath ?? ''
    return [{ input, stem: parse(parse(input).dir).name, isNamed: true, source: saved.remote }]
  }
  if (!('embedded' in saved)) return [fileSubject(saved.file, kind, true)]

  const { file, embedded, name } = saved
  const message = `The picture of ${node.id} is not on this machine, so the copy inside the workflow is used.`
  context.warn({ code: 'EMBEDDED_PICTURE', message })
  const stem = fileNameFrom(parse(name.replaceAll('\\', '/')).name, fileNameFrom(workflow.name))
  if (request.dryRun)
    return [{ input: file, stem, isNamed: true, source: { kind, path: file, id: sha256(embedded) } }]
  await writeAtomically(file, embedded, { replace: true, isPrivate: true })
  return [{ ...fileSubject(file, kind, true), stem }]
}

async function meshSubject(context: Context, typed: string): Promise<Subject> {
  const source = await findValue(context, typed, 'mesh', 'mesh')
  const input = source.path ?? source.workspacePath ?? typed
  return { input, stem: parse(input).name, isNamed: true, source }
}

/** Gives every source that feeds something its values: from the command, or else from the file. */
export async function readWorkflowInputs(reading: Reading, problems: Problems): Promise<WorkflowInputs> {
  const { context, graph, request } = reading
  const { inputs = [], input: named = [], mesh } = request
  const sources = graph.nodes.filter((node) => isSource(node) && graph.next(node.id).length > 0)
  const subjects = new Map<string, Subject[]>()
  const open = () => sources.filter(({ id }) => !subjects.has(id))
  const attempt = <T>(work: () => Promise<T> | T) => problems.attempt('MISSING_INPUT', undefined, work)
  const given: GraphNode[] = []
  const assign = async (node: GraphNode, read: () => Promise<Subject[]> | Subject[]) => {
    subjects.set(node.id, (await problems.attempt('MISSING_INPUT', node.id, read)) ?? [])
    given.push(node)
  }

  for (const pair of named) {
    const [name, value] = splitNamed(pair, 'input', 'picture=chair.png')
    const node = await attempt(() => sourceNamed(graph, sources, name, value))
    const isText = node?.role === 'input' && node.kind === 'text'
    if (node)
      await assign(node, () =>
        isText ? [promptSubject(value)] : findFiles(context, [value], [node.kind ?? '']),
      )
  }
  const meshNode = mesh === undefined ? undefined : await attempt(() => sourceFor('mesh', open(), '--mesh'))
  if (meshNode && mesh !== undefined) await assign(meshNode, async () => [await meshSubject(context, mesh)])
  const prompts = await findPrompts(context, request)
  const textNode = prompts.length > 0 ? await attempt(() => sourceFor('text', open(), '--prompt')) : undefined
  if (inputs.length > 0 && textNode?.role === 'input') requireOnePrompt(prompts)
  if (textNode) await assign(textNode, () => prompts.map(promptSubject))

  if (inputs.length > 0) {
    const likeliest = open().sort(
      (a, b) =>
        Number(b.role === 'forEach') - Number(a.role === 'forEach') ||
        KIND_ORDER.indexOf(a.kind ?? '') - KIND_ORDER.indexOf(b.kind ?? ''),
    )
    const files =
      (await attempt(() =>
        findFiles(context, inputs, [...likeliest.map(({ kind = '' }) => kind), 'image']),
      )) ?? []
    const kinds = [...new Set(files.map(({ source }) => source.kind))]
    for (const kind of kinds) {
      const node = await attempt(() => sourceFor(kind, open(), 'INPUT'))
      if (node) await assign(node, () => files.filter(({ source }) => source.kind === kind))
    }
  }

  // The last that was given names the files: INPUT, else the prompt, else the mesh.
  const singles = given.filter(({ role }) => role === 'input')
  const several = singles.filter(({ id }) => (subjects.get(id)?.length ?? 0) > 1)
  if (several.length > 1) {
    const message = `The inputs ${several.map(({ id }) => id).join(' and ')} are each given several values.`
    problems.add('MISSING_INPUT', undefined, message, 'Give several values to only one input.')
  }
  const varied = (several[0] ?? singles.at(-1))?.id
  for (const node of open()) await assign(node, () => savedSubjects(reading, node))
  // One value that every job gets is checked here, with the workflow's other problems.
  for (const [id, [only, ...others]] of subjects) {
    if (only && others.length === 0)
      await problems.attempt('MISSING_INPUT', id, () => readSource(only.source))
  }
  return { subjects, varied }
}
