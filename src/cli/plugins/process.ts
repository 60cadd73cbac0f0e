// The process in which plugins run. It takes one request from its parent and answers it.
import { once } from 'node:events'

import type { Context } from '../../core/base/context.js'
import { messageOf, ModlyError } from '../../core/base/errors.js'
import { resolveSettings } from '../../core/modly/discovery.js'
import type { PluginMessage, PluginRequest } from '../../core/agents/plugins/messages.js'
import type { Host } from '../../core/base/settings.js'
import { isObject } from '../../core/base/text/json.js'
import { readHost } from '../../host/read-host.js'
import { describePlugin } from './describe.js'
import { callTool, runCommand } from './run.js'

const send = (message: PluginMessage) => new Promise((sent) => process.send?.(message, sent))

async function toolContext(host: Host, id: string): Promise<Context> {
  const cancellation = new AbortController()
  process.once('SIGTERM', () => cancellation.abort())
  return {
    settings: await resolveSettings(host),
    surface: 'mcp',
    group: id.split(':')[0] ?? id,
    signal: cancellation.signal,
    progress: ({ message, percent }) => void send({ progress: { message: messageOf(message), percent } }),
    warn: ({ code, message }) => void send({ warning: { code, message: messageOf(message) } }),
    log: (text) => process.stderr.write(text),
  }
}

async function answer(host: Host, request: PluginRequest): Promise<unknown> {
  switch (request.kind) {
    case 'describe':
      return describePlugin(host, request.plugin)
    case 'run':
      return runCommand(host, request.plugins, request.id, request.argv)
    case 'call':
      return callTool(await toolContext(host, request.id), request.plugin, request.id, request.args)
  }
}

/** A plugin cannot import our errors, so any error's own `code` and `hint` count. */
function toFailure(error: unknown, request: PluginRequest): ModlyError {
  if (error instanceof ModlyError) return error
  const { code, hint, parse, suggestions } = isObject(error) ? error : {}
  const message = messageOf(error).replace(/\s*See more help with --help$/, '')
  if (parse && request.kind === 'run') {
    return new ModlyError('INVALID_USAGE', message, {
      hint: `See \`modly ${request.id.replaceAll(':', ' ')} --help\`.`,
    })
  }
  const [, folder] = /^could not find package\.json with .*root: '(.*)'/s.exec(message) ?? []
  if (folder) {
    return new ModlyError('NOT_FOUND', `There is no package.json in ${folder}.`, {
      hint: "Name the plugin's folder.",
    })
  }
  const advice: unknown = Array.isArray(suggestions) ? suggestions.join(' ') : hint
  return new ModlyError('PLUGIN_FAILED', message, {
    reportedCode: typeof code === 'string' && typeof hint === 'string' ? code : undefined,
    hint: typeof advice === 'string' ? advice : undefined,
  })
}

async function reply(host: Host, request: PluginRequest): Promise<void> {
  try {
    await send({ result: { value: await answer(host, request) } })
  } catch (error) {
    // oclif's `this.exit(code)` is a way to leave, and no failure in itself.
    if (isObject(error) && error.code === 'EEXIT' && isObject(error.oclif)) {
      process.exitCode = Number(error.oclif.exit)
      await send({ result: {} })
      return
    }
    const failure = toFailure(error, request)
    await send({ failure: { ...failure.toJSON(), kind: failure.kind } })
  }
}

export async function main(packageRoot: string): Promise<void> {
  const [request] = (await once(process, 'message')) as [PluginRequest]
  process.once('disconnect', () => process.exit(1))
  process.channel?.unref()
  await reply(readHost(packageRoot), request)
  // A command may go on after it returns, as under oclif. A timer that an import left behind may not.
  if (request.kind !== 'run') process.stdout.write('', () => process.exit())
}
