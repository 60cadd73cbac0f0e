import { Server } from '@modelcontextprotocol/sdk/server/index.js'
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js'
import {
  CallToolRequestSchema,
  GetPromptRequestSchema,
  ListPromptsRequestSchema,
  ListToolsRequestSchema,
} from '@modelcontextprotocol/sdk/types.js'

import type { Host } from '../core/settings.js'
import { withListedNames } from '../core/tools/catalog.js'
import { progressNotifier } from './progress.js'
import { getPrompt, listPrompts } from './prompts.js'
import { type ServerOptions, Tools } from './tools.js'

const INSTRUCTIONS = `Modly turns pictures into 3D meshes on this machine.
Call modly.capabilities.get first, for the exact ids and params of models and processes. The model builtin/inflate works with Modly down.
A create tool returns a run id at once. Follow meta.nextAction, or call the wait tool again and again, until meta.terminal is true.
A generation takes minutes and is queued for you. After a timeout, wait again; never create it again. Pass an idempotencyKey to make retries safe.
Meshes are named by workspace paths, such as Default/chair.glb. Every error has a hint; for more, pass it to modly.diagnostic.guidance.`

/** How long calls under way may take to finish once the client has gone, and then to stop. */
const FINISH_MS = 1000
const STOP_MS = 4000

export async function serve(host: Host, options: ServerOptions): Promise<void> {
  const closing = new AbortController()
  const tools = new Tools(host, options, closing.signal)
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- McpServer wants zod schemas up front; ours are JSON in the manifest.
  const server = new Server(
    { name: 'modly-cli-mcp', version: host.version },
    { capabilities: { tools: {}, prompts: {} }, instructions: withListedNames(INSTRUCTIONS, options) },
  )

  server.setRequestHandler(ListToolsRequestSchema, async () => ({ tools: await tools.list() }))
  server.setRequestHandler(ListPromptsRequestSchema, () => listPrompts(host.packageRoot))
  server.setRequestHandler(GetPromptRequestSchema, ({ params }) =>
    getPrompt(host.packageRoot, params.name, options),
  )
  server.onclose = () => closing.abort()
  server.setRequestHandler(CallToolRequestSchema, ({ params }, { signal, sendNotification }) =>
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
  await server.connect(new StdioServerTransport())
}
