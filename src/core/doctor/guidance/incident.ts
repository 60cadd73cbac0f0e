import * as z from 'zod'

const word = z.string().trim().min(1)
const anyObject = z.record(z.string(), z.unknown())
/** For a value that callers copy from a plan or a run, where null means that there is none. */
const copied = <S extends z.ZodType>(schema: S) =>
  z.preprocess((value) => value ?? undefined, schema.optional())

/** All that a caller may know of a failure. Only `error.message` is needed. */
export const incidentShape = {
  error: z.strictObject({
    message: word,
    code: word.optional(),
    hint: z.string().optional(),
    details: anyObject.optional(),
  }),
  surface: word.optional(),
  planner: z
    .strictObject({
      capability: word,
      status: word,
      surface: copied(word),
      target: copied(anyObject),
      reasons: z.array(z.string()),
    })
    .partial()
    .optional(),
  run: z
    .strictObject({ kind: word, id: word, status: word, error: copied(z.union([anyObject, word])) })
    .partial()
    .optional(),
  capability: z
    .strictObject({ requested: word, key: copied(word) })
    .partial()
    .optional(),
  execution: z
    .strictObject({ surface: copied(word) })
    .partial()
    .optional(),
  runtimeEvidence: z
    .strictObject({
      requestedUrl: word,
      response: anyObject,
      body: anyObject,
      rawBody: z.string(),
      cause: anyObject,
    })
    .partial()
    .optional(),
  liveContext: z
    .strictObject({
      health: anyObject,
      capabilities: anyObject,
      extensionErrors: z.array(z.unknown()),
      runtimePaths: anyObject,
    })
    .partial()
    .optional(),
  logsExcerpt: z.array(z.string()).optional(),
}

export type Incident = z.infer<z.ZodObject<typeof incidentShape>>
