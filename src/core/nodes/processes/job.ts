import * as z from 'zod'

/** All that the worker of a local run needs to know. */
export const jobShape = z.object({
  processId: z.string(),
  workspacePath: z.string(),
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
