import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { text, toggle } from '../../cli/fields.js'
import { jobShape, renderJob } from '../../cli/runs/text.js'
import { generationFields, idempotencyKey, paramFields } from '../../cli/shared-fields.js'
import { DEFAULT_WAIT_MS } from '../../core/base/poll.js'
import { startJob } from '../../core/nodes/models/model-run.js'
import { refuseFailedJob } from '../../core/runs/outcome.js'
import { asJob } from '../../core/runs/present.js'
import { waitForRun } from '../../core/runs/wait.js'

export default defineCommand({
  summary: "Start a generation job, with Modly's collection, remesh and texture options.",
  examples: [
    'modly generate from-image --image chair.png --model triposg/generate --collection Workflows --wait',
  ],
  input: {
    ...generationFields,
    collection: text('The workspace folder for the result. By default Workflows, which the Library lists.')
      .regex(/^(?!\.+$)[^/\\:*?"<>|\p{Cc}]+$/u, 'must be a folder name without / \\ : * ? " < > |')
      .optional(),
    remesh: z
      .enum(['quad', 'triangle', 'none'])
      .optional()
      .describe('How the model should remesh its result.'),
    texture: toggle('Ask the model for a texture.'),
    textureResolution: z.int().min(1).optional().describe("The texture's width in pixels."),
    wait: toggle('Wait for the job to end, and fail if it does.'),
    ...paramFields,
    idempotencyKey,
  },
  output: z.object({ jobId: z.string(), job: jobShape.optional() }),
  execute: async ({ collection, remesh, texture, textureResolution, wait, ...input }, context) => {
    const options = {
      enable_texture: String(texture),
      ...(collection && { collection }),
      ...(remesh && { remesh }),
      ...(textureResolution && { texture_resolution: String(textureResolution) }),
    }
    const { runId: jobId, status, queuePosition } = await startJob(context, input, options)
    if (!wait) return { jobId, ...(queuePosition && { status, queuePosition }) }

    const { run } = await waitForRun(context, { kind: 'job', runId: jobId }, { timeoutMs: DEFAULT_WAIT_MS })
    const data = { jobId, job: asJob(run) }
    refuseFailedJob(run, data)
    return data
  },
  render: renderJob,
})
