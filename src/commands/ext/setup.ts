import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { failIfDegraded, setupFields, stagePath } from '../../cli/ext/fields.js'
import { renderSetup } from '../../cli/ext/text.js'
import { exitStatus } from '../../cli/shared-fields.js'
import { reloadIfInstalled } from '../../core/extensions/reload.js'
import { setUpStage } from '../../core/extensions/setup/setup.js'
import { recoverExtensions } from '../../core/extensions/store/hold.js'
import { rawObject } from '../../core/modly/api.js'

export default defineCommand({
  summary: "Run an extension's setup step in the folder where it is.",
  description:
    'The step is `npm install` for a JavaScript process, then setup.py with the detected GPU. Its output is shown live and kept in a log. A venv works only where it was made, so `ext apply` sets up again after copying. If the folder is an installed model, a running Modly is reloaded.',
  examples: [
    'modly ext setup --stage-path ./my-extension --allow-third-party',
    'modly ext setup --stage-path . --allow-third-party --setup-payload-json "@payload.json"',
  ],
  input: { stagePath, ...setupFields, exitStatus },
  output: z.object({
    setup: z.object({
      status: z.enum(['configured', 'configured_degraded', 'blocked']),
      blocked: z.boolean(),
      catalogStatus: z.string(),
      extensionPath: z.string(),
      stagePath: z.string(),
      plan: rawObject,
      blockers: z.array(z.object({ code: z.string(), message: z.string() })),
      execution: rawObject.nullable(),
      journal: rawObject.nullable(),
      artifacts: rawObject,
    }),
  }),
  async execute(input, context) {
    await recoverExtensions(context)
    const setup = await setUpStage(context, input.stagePath, input)
    const reload = await reloadIfInstalled(context, setup.extensionPath)
    return failIfDegraded({ setup, reload }, setup.status, input.exitStatus)
  },
  render: ({ setup }) => renderSetup(setup),
})
