import * as z from 'zod'

import { defineCommand } from '../../../cli/define-command.js'
import { text } from '../../../cli/fields.js'
import { facts } from '../../../cli/layout.js'
import { forceDuringRun } from '../../../cli/shared-fields.js'
import { ModlyError } from '../../../core/base/errors.js'
import { pathsShape } from '../../../core/modly/location.js'
import { changePaths, checkPathChanges } from '../../../core/modly/paths.js'
import { whileIdle } from '../../../core/runs/busy.js'

export default defineCommand({
  summary: 'Point the running Modly at other folders, until it restarts.',
  description:
    "Nothing is moved or saved, and parts of released Modly go on using the previous folders. For a lasting change, use Modly's settings.",
  examples: ['modly config paths set --models-dir /mnt/big/modly-models'],
  input: {
    modelsDir: text('The folder of model weights.').optional(),
    workspaceDir: text('The folder of results.').optional(),
    force: forceDuringRun,
  },
  output: z.object({ paths: pathsShape, runtimeOnly: z.literal(true), requested: pathsShape.partial() }),
  async execute({ force, ...folders }, context) {
    if (!folders.modelsDir && !folders.workspaceDir) {
      throw new ModlyError('INVALID_USAGE', 'Missing --models-dir or --workspace-dir.', {
        hint: 'See `modly config paths set --help`.',
      })
    }
    const requested = await checkPathChanges(context, folders)
    const paths = await whileIdle(context, { force }, () => changePaths(context, requested))
    return { paths, runtimeOnly: true as const, requested }
  },
  render: ({ paths }) => facts({ Models: paths.models_dir, Workspace: paths.workspace_dir }),
})
