import { defineCommand } from '../../cli/define-command.js'
import { renderRun, runOutput } from '../../cli/run-text.js'
import { generationFields, idempotencyKey, paramFields } from '../../cli/shared-fields.js'
import { startGeneration } from '../../core/nodes/models/generation.js'
import { withRecovery } from '../../core/runs/recovery.js'

export default defineCommand({
  summary: 'Start turning a picture into a mesh, and return its run id.',
  description:
    'While Modly is busy with another run of yours, this one is queued. For a finished file in one step, use `modly make`.',
  examples: [
    'modly workflow-run from-image --image chair.png --model triposg/generate --param seed=42',
    'modly workflow-run from-image --image chair.png --model builtin/inflate --idempotency-key chair-1',
  ],
  input: { ...generationFields, ...paramFields, idempotencyKey },
  output: runOutput,
  execute: async (input, context) => withRecovery('workflowRun', await startGeneration(context, input)),
  render: renderRun,
  tool: {
    name: 'modly.workflowRun.createFromImage',
    title: 'Generate a mesh from a picture',
    description:
      'Start turning a picture into a 3D mesh. Returns run.runId at once; the work takes minutes and is queued if Modly is busy. Follow it with modly.workflowRun.wait or modly.workflowRun.status. Get modelId from modly.model.list.',
    effect: 'creates',
  },
})
