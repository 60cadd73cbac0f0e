import type { Context } from '../../core/base/context.js'
import { isError, ModlyError } from '../../core/base/errors.js'
import { findFolders } from '../../core/base/settings.js'
import type { DelegatedMake, Delegation, Runner } from '../../core/jobs/delegation/contract.js'
import { OfferedCatalog } from '../../core/jobs/delegation/offered-catalog.js'
import { listOffers } from '../../core/jobs/delegation/offers.js'
import { performOrder } from '../../core/jobs/delegation/perform.js'
import { makeRecorded } from '../../core/jobs/detached/perform.js'
import type { MakeRequest } from '../../core/jobs/make/request.js'
import { defineCommand, sessionFor } from '../define-command.js'
import { detachableFields } from './detached.js'
import { makeOutput, requestOf } from './fields.js'
import { renderMake } from './text.js'

/** A runner lives in its plugin's process, so this make cannot go on in the background. */
const { timeoutMs, ...delegatedFields } = detachableFields

function cannotDetach(id: string): ModlyError {
  return new ModlyError(
    'INVALID_USAGE',
    `\`modly ${id.replaceAll(':', ' ')}\` cannot detach, since it hands out the jobs as it goes.`,
    {
      hint: 'Leave out --detach, and keep it running, as in tmux. If it stops, the same command goes on.',
    },
  )
}

async function makeThrough(runner: Runner, context: Context, request: MakeRequest) {
  const { cancelled } = runner
  const signal = cancelled ? AbortSignal.any([context.signal, cancelled]) : context.signal
  try {
    return await makeRecorded({ ...context, signal }, request, await OfferedCatalog.load(context, runner))
  } catch (error) {
    if (!cancelled?.aborted || !isError(error, 'INTERRUPTED')) throw error
    throw new ModlyError('RUN_CANCELLED', String(cancelled.reason), {
      hint: 'Finished files are kept. Run the same command again to do the rest.',
      data: error.data,
    })
  }
}

function makeWith(packageRoot: string, id: string, runner: Runner): DelegatedMake {
  const command = defineCommand({
    summary: '',
    examples: [],
    input: delegatedFields,
    output: makeOutput,
    execute: async ({ detach, ...input }, context) => {
      if (detach) throw cannotDetach(id)
      return makeThrough(runner, context, await requestOf(context, input))
    },
    render: renderMake,
    tool: { name: `modly.${id.replaceAll(':', '.')}`, title: '', description: '', effect: 'creates' },
  })
  command.id = id
  return {
    schemas: () => {
      const { inputSchema, outputSchema } = Reflect.get(command, 'mcp') as ReturnType<
        DelegatedMake['schemas']
      >
      return { inputSchema, outputSchema }
    },
    run: (argv) => command.runWithoutConfig(argv, packageRoot),
    execute: (input, context) => command.execute(input, context as Context),
  }
}

/** What a plugin gets from `make` to have its steps done on other machines, and to do them there. */
export function openDelegation(packageRoot: string): Delegation {
  const session = sessionFor(packageRoot)
  const quiet = { warn: () => undefined, log: () => undefined }
  return {
    version: 1,
    stateDir: findFolders(session.host).stateDir,
    makeWith: (commandId, runner) => makeWith(packageRoot, commandId, runner),
    listOffers: (signal) => session.withContext('make', undefined, listOffers, { ...quiet, signal }),
    perform: (order, { signal, progress, ...how }) =>
      session.withContext('make', undefined, (context) => performOrder(context, order, how), {
        ...quiet,
        signal,
        progress,
      }),
  }
}
