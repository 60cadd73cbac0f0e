import type { Context } from '../../core/base/context.js'
import { ignoring } from '../../core/base/debug.js'
import type { Host } from '../../core/base/settings.js'
import { printable } from '../../core/base/text/format.js'
import { listInstalled } from '../../core/extensions/installed.js'
import { textOf } from '../../core/extensions/manifest.js'
import { resolveSettings } from '../../core/modly/discovery.js'
import { fetchModelParams, listModels } from '../../core/modly/models.js'
import { schemaOf } from '../../core/nodes/built-in/built-in.js'
import { type ParamSpec, readParamSpecs } from '../../core/nodes/params/schema.js'
import { findGlobalFlags, splitCommandLine } from '../host/argv.js'
import type { ValueSource } from './sources.js'

type Choice = [value: string, description?: string | null | undefined]
/** The words before the cursor, without `modly`, and the value that is being typed. */
type Line = { words: string[]; typed: string }

/** A Modly that hangs must not hang the shell. */
const MODLY_PATIENCE_MS = 400
const PATIENCE_MS = 1500
const MOST_RUNS = 20
const MOST_RECORDS = 200
const RUN_KINDS: Record<string, string> = {
  'workflow-run': 'workflowRun',
  'process-run': 'processRun',
  job: 'job',
  'make-run': 'make',
}

interface Listed {
  id: string
  name?: string
  isModel: boolean
  params: ParamSpec[] | undefined
}

/** The nodes that this machine's files tell of, so Modly may be down. */
async function nodesOnDisk(context: Context): Promise<Listed[]> {
  const [{ BUILT_INS }, installed] = await Promise.all([
    import('../../core/nodes/built-in/list.js'),
    listInstalled(context),
  ])
  return [
    ...BUILT_INS.map((builtIn) => ({
      id: builtIn.id,
      name: builtIn.name,
      params: readParamSpecs(schemaOf(builtIn)),
      isModel: !builtIn.process,
    })),
    ...installed.flatMap(({ manifest }) =>
      (manifest?.nodes ?? []).map(({ fullId, name, paramsSchema }) => ({
        id: fullId,
        name,
        params: readParamSpecs(paramsSchema),
        isModel: manifest?.type === 'model',
      })),
    ),
  ]
}

async function nodes(context: Context, wanted: { models: boolean; processes: boolean }): Promise<Choice[]> {
  const [served, onDisk] = await Promise.all([
    wanted.models ? listModels(context).catch(ignoring('asking Modly for its models', [])) : [],
    nodesOnDisk(context),
  ])
  return [
    ...served.map(({ id, name }): Choice => [id, textOf(name)]),
    ...onDisk
      .filter(({ isModel }) => wanted[isModel ? 'models' : 'processes'])
      .map(({ id, name }): Choice => [id, name]),
  ]
}

/** Those of the nodes that the line names, else of all that are installed. After the `=`, the param's values. */
async function params(context: Context, { words, typed }: Line): Promise<Choice[]> {
  const onDisk = await nodesOnDisk(context)
  const parts = words.flatMap((word) => (word.startsWith('--') ? word.split('=') : word))
  const names = parts.filter((_, at) =>
    /^(--(model|then|refine-model|process-id)|-m)$/.test(parts[at - 1] ?? ''),
  )
  const [, node, key = '', equals] = /^(?:([^:=]+):)?([^=]*)(=)?/.exec(typed) ?? []
  const specsOf = async (name: string) => {
    const known = onDisk
      .filter(({ id }) => `${id}/`.startsWith(`${name}/`))
      .flatMap((each) => each.params ?? [])
    return known.length > 0
      ? known
      : readParamSpecs(await fetchModelParams(context, name).catch(ignoring('asking for params')))
  }
  const asked = node && onDisk.some(({ id }) => `${id}/`.startsWith(`${node}/`)) ? [node] : names
  const specs =
    asked.length > 0
      ? (await Promise.all(asked.map(specsOf))).flat()
      : onDisk.flatMap((each) => (each.isModel && each.params) || [])
  const prefix = node ? `${node}:` : ''
  return specs.flatMap(({ id, type, options, default: usual }): Choice[] => {
    if (!equals)
      return [
        [`${prefix}${id}=`, usual === undefined ? type : `${type}, by default ${JSON.stringify(usual)}`],
      ]
    const values = options ?? (type === 'boolean' ? [true, false] : [])
    return id === key ? values.map((value) => [`${prefix}${id}=${String(value)}`]) : []
  })
}

/** The newest runs that the command can show. */
async function runs(context: Context, { words, typed }: Line): Promise<Choice[]> {
  const { allRecords } = await import('../../core/runs/store.js')
  const wanted = RUN_KINDS[splitCommandLine(words).words[0] ?? '']
  const choices: Choice[] = []
  let read = 0
  for await (const { runId, kind, state, inputs, createdAt } of allRecords(
    context,
    wanted === 'make' ? 'makes' : 'runs',
  )) {
    if (kind === (wanted ?? kind) && runId.startsWith(typed))
      choices.push([
        runId,
        `${createdAt.slice(0, 16)} ${state} ${textOf(inputs.modelId ?? inputs.processId) ?? ''}`,
      ])
    if (choices.length === MOST_RUNS || ++read === MOST_RECORDS) break
  }
  return choices
}

const SOURCES: Record<ValueSource, (context: Context, line: Line) => Promise<Choice[]>> = {
  nodes: (context) => nodes(context, { models: true, processes: true }),
  models: (context) => nodes(context, { models: true, processes: false }),
  processes: (context) => nodes(context, { models: false, processes: true }),
  params,
  runs,
  async workflows(context) {
    const { listSaved } = await import('../../core/jobs/workflows/find.js')
    return (await listSaved(context)).saved.map(({ name }) => [name])
  },
  async extensions(context) {
    const added = (await listInstalled(context)).filter(({ isBuiltin }) => !isBuiltin)
    return added.map(({ id, manifest }) => [id, manifest?.name])
  },
}

async function findChoices(host: Host, source: ValueSource, line: Line): Promise<Choice[]> {
  const quiet = () => undefined
  const context: Context = {
    settings: await resolveSettings(host, findGlobalFlags(line.words).apiUrl),
    signal: AbortSignal.timeout(MODLY_PATIENCE_MS),
    surface: 'cli',
    group: 'autocomplete',
    isReadOnly: true,
    progress: quiet,
    log: quiet,
    warn: quiet,
  }
  return SOURCES[source](context, line)
}

/** Prints a value and its description, with a tab between, on each line. It changes nothing, and never complains. */
export async function printChoices(host: Host, [source = '', ...words]: string[]): Promise<void> {
  setTimeout(() => process.exit(), PATIENCE_MS).unref()
  const typed = words.pop() ?? ''
  const choices = await findChoices(host, source as ValueSource, { words, typed }).catch(
    ignoring('completing', []),
  )
  const lines = [...new Map(choices.map(([value, description]) => [value, description]))]
    .filter(([value]) => value.startsWith(typed) && !/\p{Cc}/u.test(value))
    .map(([value, description]) => `${value}\t${printable(description ?? '').replace(/\s+/g, ' ')}\n`)
  process.stdout.write(lines.join(''))
}
