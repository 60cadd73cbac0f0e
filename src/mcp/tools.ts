import type { Context } from '../core/context.js'
import { toModlyError } from '../core/errors.js'
import { resolveSettings } from '../core/modly/discovery.js'
import type { Host } from '../core/settings.js'
import { didYouMean, nearMatches } from '../core/text/suggest.js'
import {
  type CatalogOptions,
  listedName,
  listing,
  selectTools,
  type ToolCommand,
  underscored,
} from '../core/tools/catalog.js'
import { readManifest } from '../core/tools/manifest.js'
import { loadCommand } from '../host/load-command.js'
import { WarningList } from '../host/warnings.js'
import { errorResult, successResult, unknownToolResult } from './results.js'

export interface ServerOptions extends CatalogOptions {
  apiUrl: string | undefined
}

/** The tools of one server. They are listed from the manifest, and a command is loaded only when it is called. */
export class Tools {
  private readonly byName: Map<string, ToolCommand>

  constructor(
    private readonly host: Host,
    private readonly options: ServerOptions,
  ) {
    const commands = selectTools(readManifest(host.packageRoot).values(), options)
    this.byName = new Map(commands.map((command) => [underscored(command.mcp.name), command]))
  }

  list() {
    return [...this.byName.values()].map(({ mcp }) => listing(mcp, this.options))
  }

  async call(name: string, args: unknown, request: Pick<Context, 'signal' | 'progress'>) {
    const entry = this.byName.get(underscored(name))
    if (!entry) return unknownToolResult(name, this.adviceFor(name))

    const warnings = new WarningList()
    try {
      const command = await loadCommand(entry.relativePath)
      const data = await command.execute(args, {
        ...request,
        // Found anew for each call: Modly may have been started, or moved, since the last one.
        settings: await resolveSettings(this.host, this.options.apiUrl),
        surface: 'mcp',
        group: entry.id.split(':')[0] ?? entry.id,
        log: () => undefined,
        warn: warnings.add,
      })
      return await successResult(
        entry.mcp,
        { summary: command.summarize(data), data: warnings.addTo(data) },
        this.options,
      )
    } catch (error) {
      return errorResult(entry.mcp, toModlyError(error), this.options)
    }
  }

  private adviceFor(name: string): string {
    const listed = [...this.byName.values()].map(({ mcp }) => listedName(mcp.name, this.options))
    return `${didYouMean(nearMatches(name, listed))}The server's --toolsets and --read-only options decide which tools it has.`
  }
}
