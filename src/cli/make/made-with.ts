import * as z from 'zod'

/** What `mesh inspect` says of a file that `make` wrote. It also has the nodes, with their params, and the finishing. */
export const madeWithShape = z.object({
  input: z.string(),
  model: z.string().nullable(),
  take: z.int().nullable(),
  seed: z.number().nullable(),
  isEdited: z.boolean(),
})

export function renderMadeWith({
  input,
  model,
  take,
  seed,
  isEdited,
}: z.infer<typeof madeWithShape>): string {
  const facts = [model, `from ${input}`, take !== null && `take ${take}`, seed !== null && `seed ${seed}`]
  return [...facts, isEdited && 'and edited since'].filter(Boolean).join(', ')
}
