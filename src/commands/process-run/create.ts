import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { cliOnly, jsonObject, text, toggle } from '../../cli/fields.js'
import { renderRun, runOutput } from '../../cli/runs/text.js'
import { idempotencyKey, optionalPicture, otherInputFields, paramFields } from '../../cli/shared-fields.js'
import { ENGINES } from '../../core/nodes/processes/engines.js'
import { startProcessRun } from '../../core/nodes/processes/process-run.js'
import { withRecovery } from '../../core/runs/recovery.js'

export default defineCommand({
  summary: 'Start a process, such as the optimizer or the exporter.',
  description:
    'It returns at once with the run id. The local engine does the work, even with Modly down, unless a bridge is there that can. `modly capabilities` lists the processes and their params. A process that declares no output_path has its result put into --output-path afterwards; on the bridge only the exporter obeys that flag. A missing input fails the run, not its creation.',
  examples: [
    'modly process-run create --process-id mesh-optimizer/optimize --workspace-path Workflows/chair.glb --param target_faces=5000',
    'modly process-run create --process-id mesh-exporter/export --workspace-path Workflows/chair.glb --param export_format=stl --output-path Prints',
  ],
  input: {
    process_id: text('The exact id of a process.'),
    ...paramFields,
    params: jsonObject("Values for the process's params, by id.").optional(),
    noValidate: cliOnly(toggle("Send params that the process's schema would refuse.")),
    workspace_path: text('Workspace path of the input mesh.').optional(),
    imagePath: optionalPicture,
    ...otherInputFields,
    outputPath: z
      .string()
      .trim()
      .describe('Workspace folder for the result. The exporter also takes a file.')
      .optional(),
    engine: cliOnly(
      z.enum(ENGINES).describe('Where to run it, in place of the automatic choice.').optional(),
    ),
    idempotencyKey,
  },
  output: runOutput,
  execute: async ({ process_id: processId, workspace_path: workspacePath, ...rest }, context) =>
    withRecovery('processRun', await startProcessRun(context, { processId, workspacePath, ...rest })),
  render: renderRun,
  tool: {
    name: 'modly.processRun.create',
    title: 'Start a mesh process',
    description:
      'Start a process on the mesh at workspace_path: mesh-optimizer/optimize (target_faces), mesh-exporter/export (export_format glb|stl|obj|ply) or another from modly.capabilities.get, which may take a prompt or a file in its place. Returns at once: follow meta.nextAction. The result is run.output.workspace_path.',
    effect: 'creates',
  },
})
