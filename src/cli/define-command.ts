import { Command } from '@oclif/core/command'
import { Config } from '@oclif/core/config'
import type * as z from 'zod'

import { EXPERIMENTAL_VARIABLE } from '../core/agents/tools/manifest.js'
import type { Context } from '../core/base/context.js'
import { ModlyError, toModlyError } from '../core/base/errors.js'
import { isSwitchedOn } from '../core/base/settings.js'
import { maskSecrets } from '../core/base/text/secrets.js'
import type { LoadedCommand, Overrides } from '../host/load-command.js'
import { readHost } from '../host/read-host.js'
import { WarningList } from '../host/warnings.js'
import { findGlobalFlags } from './host/argv.js'
import { cliFields, type InputShape, oclifInputs } from './host/flags.js'
import { parseArgv } from './host/parse-argv.js'
import { Session } from './host/session.js'
import { explainMissingFile, requireKnownDestination } from './host/tool-paths.js'
import { describeTool, parseArguments, type ToolDeclaration } from './tool.js'

export interface CommandDeclaration<Shape extends InputShape, Output extends z.ZodType<object>, Data> {
  summary: string
  description?: string
  /** Whole command lines, each starting with `modly`. */
  examples: string[]
  /** Hidden and refused unless MODLY_EXPERIMENTAL_RECIPE_EXECUTE is set. */
  experimental?: true
  /** The flags and tool arguments; see fields.ts. */
  input: Shape
  /** The keys of the data that callers may rely on. It is published, not enforced, and more keys may appear. */
  output: Output
  execute: (input: z.output<z.ZodObject<Shape>>, context: Context) => Promise<Data>
  /** The data as text for a person. It also gets the `data` of a failure. */
  render: (data: NoInfer<Data>) => string
  tool?: ToolDeclaration<NoInfer<Data>>
}

/** There is no session when another program, such as a plugin's tests, loads this package with oclif. */
export const sessionFor = (root: string) => Session.current ?? new Session([], readHost(root))

/** Makes an oclif command out of one declaration: its flags, help, completion, envelope and MCP tool. */
export function defineCommand<
  Shape extends InputShape,
  Output extends z.ZodType<object>,
  Data extends z.output<Output>,
>(declaration: CommandDeclaration<Shape, Output, Data>): LoadedCommand {
  const {
    summary,
    description,
    examples,
    experimental,
    input: shape,
    output,
    execute,
    render,
    tool,
  } = declaration
  const renderData = (data: object) => render(data as Data)

  /** Gives the data with its warnings, and throws a ModlyError. `show` gets the text, that of a failure too. */
  async function perform(session: Session, argv: string[], own: Overrides, show?: (text: string) => void) {
    const name = BuiltIn.id.replaceAll(':', ' ')
    const warnings = new WarningList(own.warn ?? session.showWarning)
    const finish = (data: object) => {
      show?.(renderData(maskSecrets(data)))
      return warnings.addTo(data)
    }
    try {
      if (experimental && !isSwitchedOn(session.host.env, EXPERIMENTAL_VARIABLE)) {
        throw new ModlyError('INVALID_USAGE', `\`modly ${name}\` is experimental, and is switched off.`, {
          hint: `Set ${EXPERIMENTAL_VARIABLE}=1, or use \`modly make\`.`,
        })
      }
      const { input, apiUrl } = await parseArgv(shape, argv, name)
      const work = (context: Context) => execute(input, context)
      return finish(await session.withContext(BuiltIn.id, apiUrl, work, { ...own, warn: warnings.add }))
    } catch (thrown) {
      const error = toModlyError(thrown)
      throw error.data ? error.with({ data: finish(error.data) }) : error
    } finally {
      if (!own.progress) session.display.finish()
    }
  }

  class BuiltIn extends Command {
    static override summary = summary
    static override description = description
    static override examples = examples.map((example) => `$ ${example}`)
    static override hidden = experimental ?? false
    static experimental = experimental

    override run(): Promise<object> {
      this.parsed = true
      const session = sessionFor(this.config.root)
      const isQuiet = session.isJson || findGlobalFlags(this.argv).json
      return perform(session, this.argv, {}, isQuiet ? undefined : (text) => session.show(text))
    }

    /** oclif would set the exit code here, even if the plugin that ran this command goes on. */
    protected override catch(error: Error): Promise<never> {
      return Promise.reject(error)
    }

    static runWithoutConfig(argv: string[], root: string): Promise<object> {
      return new BuiltIn(argv, new Config({ root })).run()
    }

    static runWith(argv: string[], own: Overrides = {}): Promise<object> {
      return perform(sessionFor(BuiltIn.plugin?.root ?? ''), argv, own)
    }

    static async execute(args: unknown, context: Context): Promise<object> {
      const input = parseArguments(shape, args, tool?.name ?? '')
      requireKnownDestination(context, shape, input)
      return execute(input, context).catch((error: unknown) => {
        throw explainMissingFile(context, input, error)
      })
    }

    static summarize(data: object): string {
      return tool?.summarize?.(data as Data) ?? renderData(data).split('\n')[0] ?? ''
    }
  }

  // Only the making of the manifest reads these, so a normal run does not pay for them.
  const lazy = (get: () => unknown) => ({ get, enumerable: true })
  return Object.defineProperties(BuiltIn, {
    flags: lazy(() => oclifInputs(cliFields(shape), 'help').flags),
    args: lazy(() => oclifInputs(cliFields(shape), 'help').args),
    mcp: lazy(() => tool && describeTool(tool, shape, output)),
    outputKeys: lazy(() => ('shape' in output ? Object.keys(output.shape as object) : [])),
  })
}
