// What `make`, as a tool and with --detach, shares with the `make-run` commands.
import * as z from 'zod'

import type { Context } from '../../core/base/context.js'
import { ModlyError } from '../../core/base/errors.js'
import { isMakeId } from '../../core/jobs/detached/report.js'
import { startMake } from '../../core/jobs/detached/start.js'
import { MAKE_STATES, type MakeStatus, waitUntilDone, watchMake } from '../../core/jobs/detached/wait.js'
import type { MakeRequest } from '../../core/jobs/make/request.js'
import { cliOnly, field, optionsOf, positional, text, toggle, toolOnly } from '../fields.js'
import { TOOL_WAIT_MS, waitFields } from '../shared-fields.js'
import { makeFields, makeOutput } from './fields.js'

/** A model often gives one string where a list is asked for. */
const list = (description: string) =>
  z
    .preprocess((given) => (typeof given === 'string' ? [given] : given), z.array(z.string().min(1)))
    .optional()
    .describe(description)

const { inputs, prompt, then, view, input, params, paramsFile, noValidate, out, outDir, preview } = makeFields

export const detachableFields = {
  ...makeFields,
  inputs: field(inputs, { tool: list('Files, folders or wildcards. Each file is one job.') }),
  prompt: field(prompt, {
    tool: list('Texts to make something from, one job each. With inputs, one for all.'),
  }),
  then: field(then, {
    tool: list('The nodes that follow model, such as a mesh model after a text-to-picture one.'),
  }),
  view: field(view, { tool: list('More pictures of the subject, each as name=file, such as left=l.png.') }),
  input: field(input, { tool: list("Values for a workflow's input nodes, each as node=value.") }),
  params: field(params, { tool: params.describe('Params by id, or by "node:id" to name the node.') }),
  paramsFile: field(paramsFile, { tool: paramsFile }),
  noValidate: field(noValidate, { tool: noValidate }),
  out: field(out, { tool: out.describe('The file to write, for one input. Its extension sets the format.') }),
  outDir: field(outDir, {
    tool: outDir.describe('The folder to write into. Files are named after their inputs.'),
  }),
  preview: field(preview, {
    tool: preview.describe('Return a picture of the result, also saved beside it.'),
  }),
  detach: cliOnly(
    toggle(
      'Return once the checks have passed, and go on in the background. It prints an id for `modly make-run`.',
    ),
  ),
  timeoutMs: toolOnly(optionsOf(waitFields.timeoutMs).tool as z.ZodDefault<z.ZodInt>),
}

export const makeIdField = positional(text('The id of the make, such as make-0mxx8qt4g-1b209d20.'))

export const makeStatusOutput = z.object({
  makeId: z.string(),
  state: z.enum(MAKE_STATES),
  results: z.array(z.object({ input: z.string(), status: z.string(), out: z.string() })),
  summary: makeOutput.shape.summary.extend({ planned: z.int() }),
})

export const detachableOutput = z.object({
  ...makeOutput.shape,
  makeId: z.string().optional(),
  state: z.enum(MAKE_STATES).optional(),
})

/** `wait` and `cancel` may be the names of files, so they are no subcommands of `make`. With an id they are meant so. */
export function refuseAsSubcommand({ inputs: [verb = '', id = ''] = [] }: MakeRequest): void {
  if (!['wait', 'cancel'].includes(verb) || !isMakeId(id)) return
  throw new ModlyError('INVALID_USAGE', `\`modly make\` takes files, and has no subcommand "${verb}".`, {
    hint: `Run \`modly make-run ${verb} ${id}\`.`,
  })
}

/** A tool waits for a while. A shell returns at once, and fails only if the make has already failed. */
export async function makeDetached(
  context: Context,
  request: MakeRequest,
  timeoutMs = 0,
): Promise<MakeStatus> {
  const isTool = context.surface === 'mcp'
  const startedAt = Date.now()
  // However short the wait that was asked for, a refusal should be the error of this call.
  const id = await startMake(context, request, isTool ? Math.max(timeoutMs, TOOL_WAIT_MS) : Infinity)
  const leftMs = Math.max(startedAt + timeoutMs - Date.now(), 0)
  const status = await watchMake(isTool ? context : { ...context, progress: () => undefined }, id, leftMs)
  return isTool || status.state !== 'failed' ? status : waitUntilDone(context, id, 0)
}
