import type { Config } from '@oclif/core/config'

import { askPlugins } from '../../core/agents/plugins/child.js'
import { describePlugins } from '../../core/agents/plugins/tools.js'
import type { Context } from '../../core/base/context.js'
import { exists } from '../../core/base/system/files.js'
import { completionFolder, runCompletionCommand } from '../completion/scripts.js'
import type { Session } from '../host/session.js'

const CHANGES_PLUGINS = /^plugins:(add|install|link|remove|reset|uninstall|unlink|update)$/

/** It asks a new process, as this one has the plugins as they were when it started. */
async function listPlugins(context: Context) {
  return {
    plugins: (await describePlugins(context)).map(({ commands, ...plugin }) => ({
      ...plugin,
      commands: commands.map(({ id }) => id.replaceAll(':', ' ')),
      tools: commands.flatMap(({ mcp }) => mcp?.name ?? []),
    })),
  }
}

/** Runs a command of oclif's own plugins. What those return is their inner state, and is not passed on. */
export async function runCoreCommand(
  session: Session,
  config: Config,
  id: string,
  argv: string[],
): Promise<object | undefined> {
  if (id.split(':')[0] === 'autocomplete') await runCompletionCommand(config, id, argv)
  // With --json, `plugins inspect` would print nothing.
  else
    await config.runCommand(
      id,
      argv.filter((word) => word !== '--json'),
    )
  if (id !== 'plugins' && !CHANGES_PLUGINS.test(id)) return undefined

  return session.withContext(id, undefined, async (context) => {
    if (id !== 'plugins' && (await exists(completionFolder(config))))
      await askPlugins(context, { kind: 'run', argv: ['autocomplete', 'create'] })
    return listPlugins(context)
  })
}
