import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js'
import {
  CallToolRequestSchema,
  GetPromptRequestSchema,
  ListPromptsRequestSchema,
  ListToolsRequestSchema,
} from '@modelcontextprotocol/sdk/types.js'
import * as z from 'zod'

import type { Host } from '../core/base/settings.js'
import { truncate } from '../core/base/text/format.js'
import { withListedNames } from '../core/agents/tools/catalog.js'
import { logProblem } from './log.js'
import { progressNotifier } from './progress.js'
import { getPrompt, listPrompts } from './prompts.js'
import { ServerProtocol } from './protocol.js'
import { type ServerOptions, Tools } from './tools.js'

const INSTRUCTIONS = `Modly turns pictures into 3D meshes on this machine.
Call modly.model.list first, for the exact model ids. The model builtin/inflate works with Modly down. modly.capabilities.get, which is long, adds the mesh processes.
A create tool returns a run id at once. Follow meta.nextAction, or call the wait tool again and again, until meta.terminal is true.
A generation takes minutes and is queued for you. After a timeout, wait again; never create it again. Pass an idempotencyKey to make retries safe.
Meshes are named by workspace paths, such as Default/chair.glb. Every error has a hint; for more, pass it to modly.diagnostic.guidance.`

/** Arguments of any shape reach the tool, so that even those that are no object get its envelope. */
const CallRequest = CallToolRequestSchema.extend({
  params: CallToolRequestSchema.shape.params.extend({ arguments: z.unknown().optional() }),
})

/** Well past the limit for JSON, which a tool can name. A longer line ends the connection. */
const LONGEST_MESSAGE = 64 * 1024 * 1024

/** How long calls under way may take to finish once the client has gone, and then to stop. */
const FINISH_MS = 1000
const STOP_MS = 4000

export async function serve(host: Host, options: ServerOptions): Promise<void> {
  const closing = new AbortController()
  const tools = new Tools(host, options, closing.signal)
  const server = new ServerProtocol({
    serverInfo: { name: 'modly-cli-mcp', version: host.version },
    capabilities: { tools: {}, prompts: {} },
    instructions: withListedNames(INSTRUCTIONS, options),
  })
  server.onclose = () => closing.abort()
  server.onerror = ({ message }) =>
    logProblem(`A message was ignored: ${truncate(message.replace(/\s+/g, ' '), 200)}`)

  server.setRequestHandler(ListToolsRequestSchema, async () => ({ tools: await tools.list() }))
  server.setRequestHandler(ListPromptsRequestSchema, () => listPrompts(host.packageRoot))
  server.setRequestHandler(GetPromptRequestSchema, ({ params }) =>
    getPrompt(host.packageRoot, params.name, options),
  )
  server.setRequestHandler(CallRequest, ({ params }, { signal, sendNotification }) =>
    tools.call(params.name, params.arguments ?? {}, {
      signal,
      progress: progressNotifier(params._meta?.progressToken, sendNotification),
    }),
  )

  // The transport does not watch for the end of its input. With nothing under way, the process ends by itself.
  const shutDown = () => {
    process.stdin.destroy()
    setTimeout(() => void server.close(), FINISH_MS).unref()
    setTimeout(() => process.exit(), FINISH_MS + STOP_MS).unref()
  }
  process.stdin.once('end', shutDown)
  process.stdout.on('error', shutDown)
  process.once('SIGINT', shutDown).once('SIGTERM', shutDown)
  // Each answer that finds the pipe full waits with a listener of its own.
  process.stdout.setMaxListeners(0)
  await server.connect(
    new StdioServerTransport(process.stdin, process.stdout, { maxBufferSize: LONGEST_MESSAGE }),
  )
}
