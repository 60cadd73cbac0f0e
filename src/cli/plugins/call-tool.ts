import type { Command } from '@oclif/core'
import * as z from 'zod'

import { toPluginError } from '../../core/agents/plugins/failure.js'
import { readPluginList } from '../../core/agents/plugins/installed.js'
import type { ToolCall } from '../../core/agents/plugins/messages.js'
import { debug } from '../../core/base/debug.js'
import { messageOf, ModlyError } from '../../core/base/errors.js'
import { kebabCase } from '../../core/base/text/format.js'
import { isObject, type JsonObject } from '../../core/base/text/json.js'
import { parseInput } from '../host/input-problems.js'
import { runWithHooks } from '../host/oclif-host.js'
import type { Session } from '../host/session.js'
import { checkArguments } from '../tool.js'
import { loadConfig } from './config.js'
import { toolOf } from './describe.js'

const wordOf = (value: unknown) => (typeof value === 'string' ? value : JSON.stringify(value))

/** A tool's input as a command line: `outDir` is the argument of that name, or else `--outDir` or `--out-dir`. */
function toArgv({ args, flags }: Command.Cached, input: JsonObject): string[] {
  const named = Object.entries(input).flatMap(([key, value]) => {
    if (key in args) return []
    const name = key in flags ? key : kebabCase(key)
    const flag = flags[name]
    if (flag?.type === 'boolean') return value ? [`--${name}`] : flag.allowNo ? [`--no-${name}`] : []
    return [value].flat().map((item) => `--${name}=${wordOf(item)}`)
  })
  const positional = Object.keys(args).flatMap((name) =>
    name in input ? [input[name]].flat().map(wordOf) : [],
  )
  return [...named, ...(positional.some((word) => word.startsWith('-')) ? ['--'] : []), ...positional]
}

/** Runs a plugin's command as a tool: through its static `execute` if it has one, and otherwise through `run`. */
export async function callTool(
  session: Session,
  { id, args, isFolderArbitrary }: ToolCall,
): Promise<unknown> {
  // The server told of the plugins' problems when it started.
  const report = (name: string, problem: string) => debug('plugins', `${name}: ${problem}`)
  const config = await loadConfig(session.host, await readPluginList(session.host), report)
  const command = config.findCommand(id)
  if (!command) {
    throw new ModlyError(
      'PLUGIN_FAILED',
      `The command \`modly ${id.replaceAll(':', ' ')}\` no longer loads.`,
      {
        hint: 'Run `modly plugins` to see why, then restart the server.',
      },
    )
  }
  const { name, inputSchema, outputSchema } = toolOf(command)
  const keys = Object.keys(inputSchema.properties ?? {})
  const input = checkArguments(z.fromJSONSchema(inputSchema), args, { tool: name, keys }) as JsonObject

  async function perform(loaded: object, cached: Command.Loadable): Promise<unknown> {
    if (!('execute' in loaded) || typeof loaded.execute !== 'function')
      return runWithHooks(session, config, {
        command: cached,
        id,
        argv: ['--json', ...toArgv(cached, input)],
      })
    const { execute } = loaded
    return session.withContext(id, undefined, (context) => {
      const checked: Pick<typeof context, 'progress' | 'warn'> = {
        progress: ({ message, percent }) => context.progress({ message: messageOf(message), percent }),
        warn: ({ code, message }) => context.warn({ code, message: messageOf(message) }),
      }
      const toolContext = { ...context, ...checked, surface: 'mcp', isFolderArbitrary, config }
      return Promise.resolve<unknown>(Reflect.apply(execute, loaded, [input, toolContext]))
    })
  }
  const value = await command
    .load()
    .then((loaded) => perform(loaded, command))
    .catch((error: unknown) => {
      throw toPluginError(error, id.replaceAll(':', ' '))
    })

  if (outputSchema) {
    const data: unknown = isObject(value) ? JSON.parse(JSON.stringify(value)) : value
    parseInput(
      z.fromJSONSchema(outputSchema),
      data,
      ({ path, complaint }) =>
        new ModlyError(
          'PLUGIN_FAILED',
          `${name} broke its own output schema: ${['data', ...path].join('.')} ${complaint}.`,
        ),
    )
  }
  return value
}
