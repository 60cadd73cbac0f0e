import * as z from 'zod'

const fileShape = z.object({ path: z.string().optional(), workspacePath: z.string().optional() })

export type JobFile = z.infer<typeof fileShape>

/** All that the worker of a local run needs to know. */
export const jobShape = z.object({
  processId: z.string(),
  /** The input file is in the workspace, or a user's own, or there is none. */
  ...fileShape.shape,
  text: z.string().optional(),
  texts: z.array(z.string().nullish()).optional(),
  /** Further files, by the param that takes them. */
  views: z.record(z.string(), fileShape).default({}),
  extraPictures: z.array(fileShape).default([]),
  /** Where to put the result of a process that picks its own folder. */
  outputFolder: z.string().optional(),
  /** With the schema's defaults filled in. */
  params: z.record(z.string(), z.unknown()),
  /** Absent for the optimizer and the exporter. */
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

export type ProcessJob = z.infer<typeof jobShape>

/** Where a job reads and writes on this machine. */
export interface JobFiles {
  input: string
  workspaceDir: string
}
