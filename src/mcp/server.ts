import { McpServer } from '@modelcontextprotocol/server'
import { serveStdio } from '@modelcontextprotocol/server/stdio'

import { withListedNames } from '../core/agents/tools/catalog.js'
import type { Host } from '../core/base/settings.js'
import { truncate } from '../core/base/text/format.js'
import { instructionsFor } from './instructions.js'
import { logProblem } from './log.js'
import { progressNotifier } from './progress.js'
import { getPrompt, listPrompts } from './prompts.js'
import { askForRoots } from './roots.js'
import { type ServerOptions, Tools } from './tools.js'
import { argumentsOf, stdioTransport } from './transport.js'

/** How long calls under way may take to finish once the client has gone, and then to stop. */
const FINISH_MS = 1000
const STOP_MS = 4000

/** The handlers are set directly, because `registerTool` would need every command loaded at the start. */
function createServer(host: Host, options: ServerOptions, tools: Tools): McpServer {
  const mcp = new McpServer(
    { name: 'modly-cli-mcp', version: host.version },
    { instructions: withListedNames(instructionsFor(tools.builtInNames, options.readOnly), options) },
  )
  const { server } = mcp
  server.registerCapabilities({ tools: {}, prompts: {} })
  server.setRequestHandler('tools/list', async () => ({ tools: await tools.list() }))
  server.setRequestHandler('prompts/list', () => listPrompts(host.packageRoot))
  server.setRequestHandler('prompts/get', ({ params }) => getPrompt(host.packageRoot, params.name, options))
  server.setRequestHandler('tools/call', async ({ params }, context) => {
    const roots = (await tools.takesPaths(params.name)) ? await askForRoots(mcp, context) : []
    if (!Array.isArray(roots)) return roots
    const { signal, notify } = context.mcpReq
    const progress = progressNotifier(params._meta?.progressToken, notify)
    return tools.call(params.name, argumentsOf(params.arguments), { signal, progress, roots })
  })
  return mcp
}

/** Serves one client, in whichever revision of the protocol it opens with. */
export function serve(host: Host, options: ServerOptions): void {
  const closing = new AbortController()
  const tools = new Tools(host, options, closing.signal)
  const connection = serveStdio(() => createServer(host, options, tools), {
    transport: stdioTransport(shutDown),
    onerror: ({ message }) =>
      logProblem(`A message was ignored: ${truncate(message.replace(/\s+/g, ' '), 200)}`),
  })

  // With nothing under way, the process ends by itself before these timers do.
  function shutDown(): void {
    process.stdin.destroy()
    setTimeout(() => {
      closing.abort()
      void connection.close()
    }, FINISH_MS).unref()
    setTimeout(() => process.exit(), FINISH_MS + STOP_MS).unref()
  }
  process.once('SIGINT', shutDown).once('SIGTERM', shutDown)
  // Each answer that finds the pipe full waits with a listener of its own.
  process.stdout.setMaxListeners(0)
}
