import { systemCode } from '../core/base/errors.js'
import { readManifest } from '../core/agents/tools/manifest.js'
import { loadCommand } from '../host/load-command.js'
import { readHost } from '../host/read-host.js'
import { findGlobalFlags, matchWords, splitCommandLine } from './argv.js'
import { Session } from './session.js'

/** A reader that has left, as in `modly … | head`, is no failure. */
function ignoreClosedPipe(error: Error): void {
  if (systemCode(error) !== 'EPIPE') throw error
}

/**
 * Runs a built-in command straight from the manifest. Only help and plugins load oclif's config, so a command
 * starts fast and no plugin can break it.
 */
export async function main(argv: string[], packageRoot: string): Promise<void> {
  process.stdout.on('error', ignoreClosedPipe)
  process.stderr.on('error', ignoreClosedPipe)

  const host = readHost(packageRoot)
  const { words, globals, rest } = splitCommandLine(argv)
  if (words.length === 0 && rest[0] === '--version') {
    await new Session(argv, host).run(
      () => `modly-cli-mcp/${host.version} ${host.platform}-${host.arch} node-${process.version}`,
      () => Promise.resolve({ version: host.version }),
    )
    return
  }

  const commands = readManifest(packageRoot)
  const match = matchWords(words, (id) => commands.has(id))
  const builtIn = match && commands.get(match.id)
  // After `capabilities`, which is a topic as well as a command, a further word is a mistyped subcommand.
  const isMistyped = match?.extra.length && [...commands.keys()].some((id) => id.startsWith(`${match.id}:`))
  if (match && builtIn && !isMistyped && !findGlobalFlags(argv).help) {
    const command = await loadCommand(builtIn.relativePath)
    await command.runInShell({ id: match.id, argv: [...match.extra, ...globals, ...rest], host })
    return
  }
  await (await import('./oclif-host.js')).runThroughOclif(argv, host)
}
