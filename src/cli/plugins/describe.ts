import type { Command } from '@oclif/core'
import * as z from 'zod'

import { readPluginList } from '../../core/agents/plugins/installed.js'
import type { PluginDescription } from '../../core/agents/plugins/messages.js'
import { underscored } from '../../core/agents/tools/catalog.js'
import { readManifest, type ToolDescriptor } from '../../core/agents/tools/manifest.js'
import { messageOf } from '../../core/base/errors.js'
import type { Host } from '../../core/base/settings.js'
import { parseInput } from '../host/input-problems.js'
import { loadConfig } from './config.js'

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

/** Checks a command's `static mcp`, and fills in what it leaves out. */
export function toolOf({ mcp, summary, description }: Command.Cached): ToolDescriptor {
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

/** Loads the user's plugins and says what each offers, without the tools whose names are taken. */
export async function loadDescriptions(host: Host): Promise<PluginDescription[]> {
  const problems = new Map<string, string[]>()
  const report = (name: string, problem: string) =>
    problems.set(name, [...(problems.get(name) ?? []), problem])
  const sources = await readPluginList(host)
  const config = await loadConfig(host, sources, report)
  const builtInTools = [...readManifest(host.packageRoot).values()].flatMap(({ mcp }) => mcp?.name ?? [])
  const taken = new Set(builtInTools.map(underscored))

  function usableTool(owner: string, command: Command.Cached): ToolDescriptor | undefined {
    if (command.mcp === undefined) return undefined
    try {
      const tool = toolOf(command)
      if (taken.has(underscored(tool.name))) throw new Error(`the name ${tool.name} is taken`)
      taken.add(underscored(tool.name))
      return tool
    } catch (error) {
      report(owner, `Its command \`${command.id.replaceAll(':', ' ')}\` is no tool: ${messageOf(error)}.`)
      return undefined
    }
  }

  const added = config.getPluginsList().filter(({ type }) => type !== 'core')
  const brought = added.filter(({ parent }) => parent).map(({ name, type, root }) => ({ name, type, root }))
  return [...sources, ...(brought as typeof sources)].map((source) => {
    const plugin = added.find(({ alias }) => alias === source.name)
    const commands = (plugin?.commands ?? []).map((command) => ({
      id: command.id,
      mcp: usableTool(source.name, command),
    }))
    return {
      ...source,
      version: plugin?.version ?? null,
      commands,
      problems: problems.get(source.name) ?? [],
    }
  })
}
