import { McpServer } from '@modelcontextprotocol/server'
import { serveStdio } from '@modelcontextprotocol/server/stdio'

import type { Host } from '../core/base/settings.js'
import { truncate } from '../core/base/text/format.js'
import { withListedNames } from '../core/agents/tools/catalog.js'
import { logProblem } from './log.js'
import { progressNotifier } from './progress.js'
import { getPrompt, listPrompts } from './prompts.js'
import { type ServerOptions, Tools } from './tools.js'
import { argumentsOf, stdioTransport } from './transport.js'

const INSTRUCTIONS = `Modly turns pictures into 3D meshes on this machine.
Call modly.model.list first, for the exact model ids. The model builtin/inflate works with Modly down. modly.capabilities.get, which is long, adds the mesh processes.
A create tool returns a run id at once. Follow meta.nextAction, or call the wait tool again and again, until meta.terminal is true.
A generation takes minutes and is queued for you. After a timeout, wait again; never create it again. Pass an idempotencyKey to make retries safe.
Meshes are named by workspace paths, such as Default/chair.glb. Every error has a hint; for more, pass it to modly.diagnostic.guidance.`

/** How long calls under way may take to finish once the client has gone, and then to stop. */
const FINISH_MS = 1000
const STOP_MS = 4000

/** The handlers are set directly, because `registerTool` would need every command loaded at the start. */
function createServer(host: Host, options: ServerOptions, tools: Tools): McpServer {
  const mcp = new McpServer(
    { name: 'modly-cli-mcp', version: host.version },
    { instructions: withListedNames(INSTRUCTIONS, options) },
  )
  const { server } = mcp
  server.registerCapabilities({ tools: {}, prompts: {} })
  server.setRequestHandler('tools/list', async () => ({ tools: await tools.list() }))
  server.setRequestHandler('prompts/list', () => listPrompts(host.packageRoot))
  server.setRequestHandler('prompts/get', ({ params }) => getPrompt(host.packageRoot, params.name, options))
  server.setRequestHandler('tools/call', ({ params }, { mcpReq: { signal, notify } }) =>
    tools.call(params.name, argumentsOf(params.arguments), {
      signal,
      progress: progressNotifier(params._meta?.progressToken, notify),
    }),
  )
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
