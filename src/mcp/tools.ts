import type { Context } from '../core/base/context.js'
import { debug, noteFailure } from '../core/base/debug.js'
import { messageOf, toModlyError } from '../core/base/errors.js'
import type { PluginTool } from '../core/agents/plugins/tools.js'
import type { Host, Settings } from '../core/base/settings.js'
import { didYouMean, nearMatches } from '../core/base/text/suggest.js'
import {
  type CatalogOptions,
  listedName,
  listing,
  selectTools,
  type ToolCommand,
  underscored,
} from '../core/agents/tools/catalog.js'
import { readManifest, TOOLSETS } from '../core/agents/tools/manifest.js'
import { loadCommand } from '../host/load-command.js'
import { WarningList } from '../host/warnings.js'
import { logProblem } from './log.js'
import { errorResult, successResult, unknownToolResult } from './results.js'

export interface ServerOptions extends CatalogOptions {
  apiUrl: string | undefined
}

type Tool = ToolCommand | PluginTool

async function perform(tool: Tool, args: unknown, context: Context) {
  if ('plugin' in tool) {
    const { callPluginTool } = await import('../core/agents/plugins/tools.js')
    return { data: await callPluginTool(context, tool, args), summary: `${tool.mcp.title}: done.` }
  }
  const command = await loadCommand(tool.relativePath)
  const data = await command.execute(args, context)
  return { data, summary: command.summarize(data) }
}

/** The tools of one server. They are listed from the manifest, and a command is loaded only when it is called. */
export class Tools {
  private readonly builtIn: ToolCommand[]
  private readonly fromPlugins: Promise<PluginTool[]>

  constructor(
    private readonly host: Host,
    private readonly options: ServerOptions,
    closing: AbortSignal,
  ) {
    this.builtIn = selectTools(readManifest(host.packageRoot).values(), options)
    this.fromPlugins = this.findPluginTools(closing).catch((error: unknown) => {
      if (!closing.aborted) logProblem(`No plugin was loaded: ${messageOf(error)}`)
      return []
    })
  }

  async list() {
    return [...this.builtIn, ...(await this.fromPlugins)].map(({ mcp }) => listing(mcp, this.options))
  }

  async call(name: string, args: unknown, request: Pick<Context, 'signal' | 'progress'>) {
    const isWanted = ({ mcp }: Tool) => underscored(mcp.name) === underscored(name)
    const tool = this.builtIn.find(isWanted) ?? (await this.fromPlugins).find(isWanted)
    if (!tool) return unknownToolResult(name, await this.adviceFor(name))

    debug('mcp', `calling ${tool.mcp.name}`)
    const warnings = new WarningList()
    try {
      const { data, summary } = await perform(tool, args, {
        ...request,
        settings: await this.findSettings(),
        surface: 'mcp',
        isReadOnly: this.options.readOnly,
        group: tool.id.split(':')[0] ?? tool.id,
        log: () => undefined,
        warn: warnings.add,
      })
      return await successResult(tool.mcp, { summary, data: warnings.addTo(data) }, this.options)
    } catch (error) {
      noteFailure(`${tool.mcp.name} failed`, error)
      return errorResult(tool.mcp, toModlyError(error), this.options)
    }
  }

  /** Found anew for each call, as Modly may have been started or moved. The HTTP client loads with the first. */
  private async findSettings(): Promise<Settings> {
    const { resolveSettings } = await import('../core/modly/discovery.js')
    return resolveSettings(this.host, this.options.apiUrl)
  }

  private async findPluginTools(signal: AbortSignal): Promise<PluginTool[]> {
    if (!this.options.toolsets.includes('plugins')) return []
    const { findPluginTools } = await import('../core/agents/plugins/tools.js')
    const settings = await this.findSettings()
    return findPluginTools(
      { settings, signal, progress: () => undefined, warn: ({ message }) => logProblem(message) },
      this.options,
    )
  }

  private async adviceFor(name: string): Promise<string> {
    const leftOut = selectTools(readManifest(this.host.packageRoot).values(), {
      ...this.options,
      toolsets: [...TOOLSETS],
    }).find(({ mcp }) => underscored(mcp.name) === underscored(name))
    if (leftOut) return `To have it, start the server with --toolsets ${leftOut.mcp.toolset}.`
    const listed = [...this.builtIn, ...(await this.fromPlugins)].map(({ mcp }) =>
      listedName(mcp.name, this.options),
    )
    return `${didYouMean(nearMatches(name, listed))}The server's --toolsets and --read-only options decide which tools it has.`
  }
}
