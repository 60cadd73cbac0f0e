import type { Context } from '../../base/context.js'
import { isError, ModlyError } from '../../base/errors.js'
import { poll } from '../../base/poll.js'
import { type MakeRecord, revivedError } from './record.js'
import { currentMake } from './store.js'

/** A make as its callers see it. Its warnings go to the context. */
export function presentMake({ warn }: Context, record: MakeRecord) {
  const { id: makeId, state, results, summary, progress, outDir, gallery, preview, previewOf, error } = record
  record.warnings.forEach(warn)
  return {
    makeId,
    state,
    // A long generation is waited for many times, so each answer is kept short.
    results: state === 'running' ? results.filter((result) => result.error) : results,
    summary,
    outDir,
    gallery,
    preview,
    previewOf,
    error: error && revivedError(error).toJSON(),
    ...(state === 'running' && { progress, nextAction: nextActionFor(makeId) }),
  }
}

export type MakeStatus = ReturnType<typeof presentMake>

const nextActionFor = (makeId: string) => ({ tool: 'modly.make.wait', input: { makeId } })

function follow(context: Context, id: string, timeoutMs: number) {
  return poll(context, {
    timeoutMs,
    read: async () => {
      const record = await currentMake(context, id)
      if (record.state === 'running') context.progress(record.progress ?? { message: 'Starting' })
      return record
    },
    isFinished: ({ state }) => state !== 'running',
    unfinished: () => ({
      subject: id,
      hint: `Carry on with \`modly make-run wait ${id}\`, or stop it with \`modly make-run cancel ${id}\`.`,
      details: { makeId: id, nextAction: nextActionFor(id) },
    }),
  })
}

/** Gives a make when it has ended, or as it stands after `timeoutMs`. However it ended, that is no error. */
export async function watchMake(context: Context, id: string, timeoutMs: number): Promise<MakeStatus> {
  try {
    return presentMake(context, (await follow(context, id, timeoutMs)).value)
  } catch (error) {
    if (!isError(error, 'TIMEOUT')) throw error
    return presentMake(context, await currentMake(context, id))
  }
}

/** For a shell, where only a make that is done may exit with 0. */
export async function waitUntilDone(context: Context, id: string, timeoutMs: number): Promise<MakeStatus> {
  const { value: record } = await follow(context, id, timeoutMs)
  const data = presentMake(context, record)
  if (record.error) throw revivedError(record.error).with({ data })
  if (record.state === 'done') return data
  throw new ModlyError('RUN_CANCELLED', `${id} was cancelled.`, {
    hint: 'What was finished is kept. Run the same command again to do the rest.',
    data,
  })
}
