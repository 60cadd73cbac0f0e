import type { PluginTool } from '../core/agents/plugins/tools.js'
import {
  type CatalogOptions,
  listedName,
  listing,
  selectTools,
  type ToolCommand,
  underscored,
} from '../core/agents/tools/catalog.js'
import { argumentsOfTool, readManifest, TOOLSETS } from '../core/agents/tools/manifest.js'
import type { Context } from '../core/base/context.js'
import { debug, noteFailure } from '../core/base/debug.js'
import { messageOf, toModlyError } from '../core/base/errors.js'
import type { Host, Settings } from '../core/base/settings.js'
import { isObject } from '../core/base/text/json.js'
import { didYouMean, nearMatches } from '../core/base/text/suggest.js'
import { loadCommand } from '../host/load-command.js'
import { WarningList } from '../host/warnings.js'
import { logProblem } from './log.js'
import { errorResult, successResult, unknownToolResult } from './results.js'
import { chooseRoot, type Root } from './roots.js'

export interface ServerOptions extends CatalogOptions {
  apiUrl: string | undefined
}

type Tool = ToolCommand | PluginTool

/** The names of arguments that may hold a path on this machine. */
const MAY_HOLD_PATH = /path|file|dir|mesh|input|workflow|params|^out$/i

/** Gemini CLI offers its model this argument on every tool, for its own scheduling, and then passes it on. */
function withoutClientKeys({ mcp }: Tool, args: unknown): unknown {
  if (!isObject(args) || 'wait_for_previous' in argumentsOfTool(mcp)) return args
  const { wait_for_previous, ...own } = args
  return own
}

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

  get builtInNames(): string[] {
    return this.builtIn.map(({ mcp }) => mcp.name)
  }

  /** Only such a call is worth asking the client for its roots. */
  async takesPaths(name: string): Promise<boolean> {
    const tool = await this.find(name)
    return tool !== undefined && Object.keys(argumentsOfTool(tool.mcp)).some((key) => MAY_HOLD_PATH.test(key))
  }

  async call(
    name: string,
    args: unknown,
    { roots, ...request }: Pick<Context, 'signal' | 'progress'> & { roots: Root[] },
  ) {
    const tool = await this.find(name)
    if (!tool) return unknownToolResult(name, await this.adviceFor(name))

    debug('mcp', `calling ${tool.mcp.name}`)
    const warnings = new WarningList()
    const catalog = { options: this.options, listed: this.builtIn }
    try {
      const [settings, root] = await Promise.all([this.findSettings(), chooseRoot(roots, this.host.cwd)])
      const { data, summary } = await perform(tool, withoutClientKeys(tool, args), {
        ...request,
        settings: root === undefined ? settings : { ...settings, cwd: root },
        surface: 'mcp',
        isReadOnly: this.options.readOnly,
        isFolderArbitrary: root === undefined,
        isAddressFixed: this.options.apiUrl !== undefined,
        group: tool.id.split(':')[0] ?? tool.id,
        log: () => undefined,
        warn: warnings.add,
      })
      return await successResult(tool.mcp, { summary, data: warnings.addTo(data) }, catalog)
    } catch (error) {
      noteFailure(`${tool.mcp.name} failed`, error)
      return errorResult(tool.mcp, toModlyError(error), catalog)
    }
  }

  private async find(name: string): Promise<Tool | undefined> {
    const isWanted = ({ mcp }: Tool) => underscored(mcp.name) === underscored(name)
    return this.builtIn.find(isWanted) ?? (await this.fromPlugins).find(isWanted)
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
      toolsets: ['default', ...TOOLSETS],
    }).find(({ mcp }) => underscored(mcp.name) === underscored(name))
    if (leftOut?.mcp.toolset === 'default') return 'To have it, start the server without --lean.'
    if (leftOut) return `To have it, start the server with --toolsets ${leftOut.mcp.toolset}.`
    const listed = [...this.builtIn, ...(await this.fromPlugins)].map(({ mcp }) =>
      listedName(mcp.name, this.options),
    )
    return `${didYouMean(nearMatches(name, listed))}The server's --toolsets and --read-only options decide which tools it has.`
  }
}
