import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js'

import type { Context } from '../../base/context.js'
import { messageOf, ModlyError } from '../../base/errors.js'
import { commandLine, truncate } from '../../base/text/format.js'
import type { JsonObject } from '../../base/text/json.js'

/** What most clients allow a server for starting. */
const START_TIMEOUT_MS = 30_000

/** Starts a server as a client would, with an entry's variables, and gives the names of its tools. */
export async function listServerTools(context: Context, argv: string[], variables: JsonObject) {
  const { settings, signal } = context
  const [command = '', ...args] = argv
  const env = Object.entries({ ...settings.env, ...variables }).filter(
    (pair): pair is [string, string] => typeof pair[1] === 'string',
  )
  const transport = new StdioClientTransport({
    command,
    args,
    cwd: settings.cwd,
    env: Object.fromEntries(env),
    stderr: 'pipe',
  })
  let stderr = ''
  transport.stderr?.on('data', (chunk: Buffer) => (stderr += chunk.toString()))

  const client = new Client({ name: 'modly', version: settings.version })
  try {
    await client.connect(transport, { signal, timeout: START_TIMEOUT_MS })
    const { tools } = await client.listTools({}, { signal, timeout: START_TIMEOUT_MS })
    return tools.map(({ name }) => name)
  } catch (error) {
    signal.throwIfAborted()
    const said = truncate(stderr.trim(), 1000) || messageOf(error)
    throw new ModlyError(
      'MCP_SERVER_FAILED',
      `The config is written, but its server did not start: ${said}`,
      {
        hint: `Run \`${commandLine(argv, settings.platform)}\` to see the fault, mend it, and install again.`,
        details: { command: argv },
      },
    )
  } finally {
    await client.close()
  }
}
