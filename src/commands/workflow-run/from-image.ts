import { defineCommand } from '../../cli/define-command.js'
import { renderRun, runOutput } from '../../cli/runs/text.js'
import {
  generationFields,
  idempotencyKey,
  optionalPicture,
  otherInputFields,
  paramFields,
} from '../../cli/shared-fields.js'
import { startModelRun } from '../../core/nodes/models/model-run.js'
import { withRecovery } from '../../core/runs/recovery.js'

export default defineCommand({
  summary: 'Start one run of a model on a picture, a prompt or a mesh, and return its run id.',
  description:
    'While Modly is busy with another run of yours, this one is queued. A seed of -1 becomes a random one, which the run shows. For a finished file in one step, use `modly make`.',
  examples: [
    'modly workflow-run from-image --image chair.png --model triposg/generate --param seed=42',
    'modly workflow-run from-image --prompt "a red chair" --model trellis-text/text-to-mesh',
    'modly workflow-run from-image --image chair.png --model builtin/inflate --idempotency-key chair-1',
  ],
  input: {
    ...generationFields,
    imagePath: optionalPicture,
    ...otherInputFields,
    ...paramFields,
    idempotencyKey,
  },
  output: runOutput,
  execute: async (input, context) => withRecovery('workflowRun', await startModelRun(context, input)),
  render: renderRun,
  tool: {
    name: 'modly.workflowRun.createFromImage',
    title: 'Generate a mesh from a picture',
    description:
      'Start turning a picture into a 3D mesh, or run a model on a prompt, a mesh or several views. Returns run.runId at once; the work takes minutes and is queued if Modly is busy. Follow it with modly.workflowRun.wait or modly.workflowRun.status. Get modelId from modly.model.list.',
    effect: 'creates',
  },
})
