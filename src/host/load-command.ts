import type { Context } from '../core/base/context.js'
import type { Host } from '../core/base/settings.js'

/** What the CLI and the MCP server need of one of our command classes. */
export interface LoadedCommand {
  /** Parses the flags, does the work and prints the outcome. */
  runInShell(invocation: { id: string; argv: string[]; host: Host }): Promise<void>
  /** Checks a tool call's arguments, does the work and returns the data. */
  execute(args: unknown, context: Context): Promise<object>
  /** The data in one line. */
  summarize(data: object): string
}

/** Loads a built-in command by the file that the manifest gives for it. */
export async function loadCommand(relativePath: readonly string[]): Promise<LoadedCommand> {
  const file = relativePath.slice(2).join('/').replace(/\.js$/, '')
  const module = (await import(`../commands/${file}.js`)) as { default: LoadedCommand }
  return module.default
}
