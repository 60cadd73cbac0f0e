import * as z from 'zod'

import type { Value } from '../values.js'

const fileShape = z.object({ path: z.string().optional(), workspacePath: z.string().optional() })

export const fileOf = ({ path, workspacePath }: Value) => ({ path, workspacePath })

/** All that the worker of a local run needs to know. */
export const jobShape = z.object({
  nodeId: z.string(),
  /** The input file is in the workspace, or a user's own, or there is none. */
  ...fileShape.shape,
  text: z.string().optional(),
  texts: z.array(z.string().nullish()).optional(),
  /** Further files, by the param that takes them. */
  views: z.record(z.string(), fileShape).default({}),
  extraPictures: z.array(fileShape).default([]),
  /** Where to put the result of a process that picks its own folder. */
  outputFolder: z.string().optional(),
  /** Later steps read the result, so it cannot be a file that the next run writes again. */
  needsOwnFile: z.boolean().optional(),
  /** With the schema's defaults filled in. */
  params: z.record(z.string(), z.unknown()),
  /** Absent for a built-in. */
  extension: z
    .object({
      id: z.string(),
      path: z.string(),
      entry: z.string(),
      runtime: z.enum(['python', 'javascript']),
      nodeId: z.string(),
      output: z.string(),
    })
    .optional(),
})

export type LocalJob = z.infer<typeof jobShape>
export type ProcessExtension = NonNullable<LocalJob['extension']>
