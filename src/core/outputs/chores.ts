import type { Context } from '../base/context.js'

/** The heavy work on files. Each takes and gives plain JSON, so that another process can do it. */
const CHORES = {
  convert: async () => (await import('../geometry/convert.js')).convertMesh,
  draft: async () => (await import('./draft.js')).draftResult,
  verify: async () => (await import('./draft.js')).verifyResult,
  check: async () => (await import('../geometry/fit/check.js')).checkMesh,
  preview: async () => (await import('./pictures.js')).drawPreview,
  takes: async () => (await import('./pictures.js')).drawTakes,
}

export type ChoreName = keyof typeof CHORES
type Chore<Name extends ChoreName> = Awaited<ReturnType<(typeof CHORES)[Name]>>
export type ChoreInput<Name extends ChoreName> = Parameters<Chore<Name>>[1]
export type ChoreOutput<Name extends ChoreName> = Awaited<ReturnType<Chore<Name>>>

export async function doChore<Name extends ChoreName>(
  context: Context,
  name: Name,
  input: ChoreInput<Name>,
): Promise<ChoreOutput<Name>> {
  const chore = (await CHORES[name]()) as (context: Context, input: unknown) => Promise<unknown>
  return chore(context, input) as Promise<ChoreOutput<Name>>
}
