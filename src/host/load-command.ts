import type { Command } from '@oclif/core'

import type { Context } from '../core/base/context.js'

/** What a plugin may take over when it runs one of our commands. */
export type Overrides = Partial<Pick<Context, 'signal' | 'progress' | 'log' | 'warn'>>

/** What the CLI and the MCP server need of one of our command classes. */
export type LoadedCommand = Command.Class & {
  /** As `run`, but without the cost of loading oclif's config. */
  runWithoutConfig(argv: string[], packageRoot: string): Promise<object>
  /** For plugins: as `run`, but it prints no result and the caller may bring the signal and take the progress. */
  runWith(argv: string[], overrides?: Overrides): Promise<object>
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
