import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { lines, table } from '../../cli/layout.js'
import { count } from '../../core/base/text/format.js'
import { isObject } from '../../core/base/text/json.js'
import { rawObject } from '../../core/modly/api.js'
import { importableExtensions } from '../../core/modly/scene.js'
import { type Capabilities, discover } from '../../core/nodes/capabilities/discover.js'
import { ENGINES } from '../../core/nodes/processes/engines.js'
import { slotsText } from '../../core/nodes/signature.js'

const cell = (value: unknown) => (typeof value === 'string' || typeof value === 'boolean' ? value : undefined)

function render({ backend_ready, source, models, processes, scene, errors }: Capabilities): string {
  const modelRows = models.map(({ id, name, takes, gives, downloaded }) => [
    id,
    cell(name),
    slotsText(takes),
    gives ?? 'unknown',
    cell(downloaded),
  ])
  const processRows = processes.map(({ id, name, takes, gives, engine, runnable }) => [
    id,
    cell(name),
    slotsText(takes),
    gives,
    engine,
    runnable,
  ])
  const notes = [
    ...processes.map(({ id, not_runnable_reason: reason }) => reason && `${id}: ${reason}`),
    ...errors.filter(isObject).map(({ code, message }) => `[${String(code)}] ${String(message)}`),
    importableExtensions(scene) && 'Meshes can be shown in the window with `modly scene import-mesh`.',
  ].filter(Boolean)
  return lines(
    `Modly is ${backend_ready ? 'up' : 'down'}${source === 'bridge' ? ', with a bridge' : ''}: ${count(models.length, 'model')} and ${count(processes.length, 'process', 'processes')}.`,
    models.length > 0 && `\n${table(['model', 'name', 'takes', 'gives', 'downloaded'], modelRows)}`,
    processes.length > 0 &&
      `\n${table(['process', 'name', 'takes', 'gives', 'engine', 'runnable'], processRows)}`,
    notes.length > 0 && `\n${notes.join('\n')}`,
  )
}

export default defineCommand({
  summary: 'List the models and processes that can be run, with what each takes and gives.',
  description:
    "The list comes from a fork's automation bridge if there is one. Otherwise it is put together from Modly's models and the process extensions on this machine. `source` says which. With Modly down it still lists the processes, and `errors` has what could not be listed. A process has `engine`, `runnable` and perhaps `not_runnable_reason`. An entry's `declared_inputs` are the params of its schema, its `supplemental_inputs` verified ones that the schema lacks, and its `enriched_inputs` both, without any that clash.",
  examples: ['modly capabilities', 'modly capabilities --json'],
  input: {},
  output: z.object({
    backend_ready: z.boolean(),
    source: z.enum(['bridge', 'assembled']),
    errors: z.array(z.unknown()),
    excluded: z.object({ ui_only_nodes: z.array(z.unknown()) }),
    models: z.array(z.object({ id: z.string() })),
    processes: z.array(z.object({ id: z.string(), engine: z.enum(ENGINES), runnable: z.boolean() })),
    scene: rawObject.optional(),
  }),
  execute: (_input, context) => discover(context),
  render,
  tool: {
    name: 'modly.capabilities.get',
    title: 'List capabilities',
    description:
      'List the installed models and processes: exact ids, what each takes and gives, params and defaults. Works with Modly down (backend_ready:false).',
    effect: 'reads',
  },
})
