const MB = 1024 * 1024

/** Past one of these, the answer is a quick VALIDATION_ERROR that names it. */
export const LIMITS = {
  imageBytes: 100 * MB,
  imagePixels: 150_000_000,
  meshBytes: 2048 * MB,
  meshTriangles: 30_000_000,
  jsonBytes: 5 * MB,
  /** Modly's editor embeds pictures in a workflow. */
  workflowBytes: 200 * MB,
  jsonDepth: 64,
  /** Only the end of a longer log is read. */
  logBytes: 5 * MB,
} as const
