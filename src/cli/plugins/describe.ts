import * as z from 'zod'

import { messageOf } from '../../core/base/errors.js'
import type { PluginCommand, PluginDescription, PluginSource } from '../../core/agents/plugins/messages.js'
import type { Host } from '../../core/base/settings.js'
import type { ToolDescriptor } from '../../core/agents/tools/manifest.js'
import { parseInput } from '../input-problems.js'
import { loadConfig, loadPlugin, renderHelp } from './config.js'

/** One schema that a client cannot compile would cost it the whole catalog. */
const objectSchema = z
  .looseObject({
    type: z.literal('object'),
    properties: z.record(z.string(), z.looseObject({})).optional(),
    required: z.array(z.string()).optional(),
  })
  .superRefine((schema, refinement) => {
    try {
      if (JSON.stringify(schema).includes('"$ref":')) throw new Error('it uses $ref')
      z.fromJSONSchema(schema)
    } catch (error) {
      refinement.addIssue({ code: 'custom', message: `is not a usable JSON Schema (${messageOf(error)})` })
    }
  })

const descriptor = z.object({
  name: z.string().regex(/^[\w.-]{1,64}$/, 'must be 1 to 64 letters, digits, dots, dashes or underscores'),
  title: z.string().optional(),
  description: z.string().optional(),
  annotations: z
    .object({
      readOnlyHint: z.boolean().default(false),
      destructiveHint: z.boolean().optional(),
      idempotentHint: z.boolean().default(false),
      openWorldHint: z.boolean().default(true),
    })
    .prefault({}),
  inputSchema: objectSchema.default({ type: 'object', properties: {}, additionalProperties: false }),
  outputSchema: objectSchema.optional(),
})

function toolOf({ mcp, summary, description }: PluginCommand): ToolDescriptor {
  const given = parseInput(
    descriptor,
    mcp,
    ({ path, complaint }) => new Error(`${['mcp', ...path].join('.')} ${complaint}`),
  )
  const { name, title = name, annotations } = given
  return {
    ...given,
    title,
    description: given.description ?? summary ?? description ?? title,
    toolset: 'plugins',
    annotations: {
      ...annotations,
      destructiveHint: annotations.destructiveHint ?? !annotations.readOnlyHint,
    },
  }
}

/** Loads a plugin and says what it offers. oclif skips a command that does not load, with a process warning. */
export async function describePlugin(host: Host, source: PluginSource): Promise<PluginDescription> {
  const problems: string[] = []
  process.on('warning', ({ detail = '' }: Error & { detail?: string }) => {
    const [, id, cause] = /^task: findCommand \((.*)\)$.*?^message: (.*?)$/ms.exec(detail) ?? []
    if (id && cause) problems.push(`Its command \`${id.replaceAll(':', ' ')}\` did not load: ${cause}`)
  })
  const plugin = await loadPlugin(source)
  await new Promise(setImmediate)

  const commands = plugin.commands.map((cached): PluginCommand => {
    const { aliases = [], hiddenAliases = [], flags = {}, args = {} } = cached as Partial<PluginCommand>
    // Dynamic help would load the plugin's code into whoever shows it.
    const command = {
      ...cached,
      aliases,
      hiddenAliases,
      flags,
      args,
      pluginName: source.name,
      hasDynamicHelp: false,
    } as PluginCommand
    try {
      return { ...command, mcp: command.mcp && toolOf(command) }
    } catch (error) {
      problems.push(`Its command \`${command.id.replaceAll(':', ' ')}\` is no tool: ${messageOf(error)}.`)
      return { ...command, mcp: undefined }
    }
  })
  const topics = Object.fromEntries(
    plugin.topics.map(({ name, description, hidden }) => [name, { description, hidden }]),
  )
  const description = { ...source, version: plugin.version, topics, commands, problems }

  // Help texts are templates, and one that throws would otherwise take all help down with it.
  const config = await loadConfig(host, [description])
  for (const id of [undefined, ...commands.map((command) => command.id)]) await renderHelp(config, id)
  return description
}
