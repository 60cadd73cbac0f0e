// What `make`, as a tool and with --detach, shares with the `make-run` commands.
import * as z from 'zod'

import type { Context } from '../../core/base/context.js'
import { ModlyError } from '../../core/base/errors.js'
import { hint } from '../../core/base/hint.js'
import { isMakeId } from '../../core/jobs/detached/report.js'
import { startMake } from '../../core/jobs/detached/start.js'
import { MAKE_STATES, type MakeStatus, waitUntilDone, watchMake } from '../../core/jobs/detached/wait.js'
import type { MakeRequest } from '../../core/jobs/make/request.js'
import { cliOnly, field, optionsOf, positional, text, toggle, toolOnly } from '../fields.js'
import { TOOL_WAIT_MS, waitFields } from '../shared-fields.js'
import { makeFields, makeOutput } from './fields.js'

/** A model often gives one string where a list is asked for. */
const list = z
  .preprocess((given) => (typeof given === 'string' ? [given] : given), z.array(z.string().min(1)))
  .optional()

const { inputs, prompt, then, view, input, paramsFile, noValidate } = makeFields

export const detachableFields = {
  ...makeFields,
  inputs: field(inputs, { tool: list }),
  prompt: field(prompt, { tool: list }),
  then: field(then, { tool: list }),
  view: field(view, { tool: list }),
  input: field(input, { tool: list }),
  paramsFile: field(paramsFile, { tool: paramsFile }),
  noValidate: field(noValidate, { tool: noValidate }),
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
    hint: hint`Run ${{ command: `make-run ${verb}`, args: { makeId: id } }}.`,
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
