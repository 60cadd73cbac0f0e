import type * as z from 'zod'

import type { Context } from '../core/base/context.js'
import { ModlyError } from '../core/base/errors.js'
import { resolveSettings } from '../core/modly/discovery.js'
import { type Host, isSwitchedOn } from '../core/base/settings.js'
import { EXPERIMENTAL_VARIABLE } from '../core/agents/tools/manifest.js'
import type { LoadedCommand } from '../host/load-command.js'
import { readHost } from '../host/read-host.js'
import { cliFields, type InputShape, oclifInputs } from './flags.js'
import { parseArgv } from './parse-argv.js'
import { Session } from './session.js'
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

/**
 * Makes an oclif command class out of one declaration: its flags, help, completion, envelope and MCP tool.
 * The class does not extend oclif's `Command`, which would load all of oclif before every command.
 */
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

  // eslint-disable-next-line @typescript-eslint/no-extraneous-class -- oclif finds a command by its statics.
  class Command {
    declare static id: string
    static summary = summary
    static description = description
    static examples = examples.map((example) => `$ ${example}`)
    static hidden = experimental
    static experimental = experimental

    /** How oclif itself, on behalf of a plugin, runs the command. */
    static run(argv: string[], { root }: { root: string }): Promise<void> {
      return Command.runInShell({ id: Command.id, argv, host: readHost(root) })
    }

    static async runInShell({ id, argv, host }: { id: string; argv: string[]; host: Host }): Promise<void> {
      const session = new Session(argv, host)
      await session.run(renderData, async () => {
        const name = id.replaceAll(':', ' ')
        if (experimental && !isSwitchedOn(host.env, EXPERIMENTAL_VARIABLE)) {
          throw new ModlyError('INVALID_USAGE', `\`modly ${name}\` is experimental, and is switched off.`, {
            hint: `Set ${EXPERIMENTAL_VARIABLE}=1, or use \`modly make\`.`,
          })
        }
        const { input, apiUrl } = await parseArgv(shape, argv, name)
        return execute(input, session.context(id, await resolveSettings(host, apiUrl)))
      })
    }

    static async execute(args: unknown, context: Context): Promise<object> {
      return execute(parseArguments(shape, args, tool?.name ?? ''), context)
    }

    static summarize(data: object): string {
      return tool?.summarize?.(data as Data) ?? renderData(data).split('\n')[0] ?? ''
    }
  }

  // Only the making of the manifest reads these, so a normal run does not pay for them.
  const lazy = (get: () => unknown) => ({ get, enumerable: true })
  return Object.defineProperties(Command, {
    flags: lazy(() => oclifInputs(cliFields(shape), 'help').flags),
    args: lazy(() => oclifInputs(cliFields(shape), 'help').args),
    mcp: lazy(() => tool && describeTool(tool, shape, output)),
    outputKeys: lazy(() => ('shape' in output ? Object.keys(output.shape as object) : [])),
  })
}
