import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { extensionErrorLines } from '../../cli/ext/text.js'
import { lines } from '../../cli/layout.js'
import { forceDuringRun } from '../../cli/shared-fields.js'
import { count } from '../../core/base/text/format.js'
import { rescanExtensions } from '../../core/extensions/rescan.js'
import { recoverExtensions } from '../../core/extensions/store/hold.js'
import { rawObject } from '../../core/modly/api.js'
import { whileIdle } from '../../core/runs/busy.js'

export default defineCommand({
  summary: 'Have Modly scan its extensions folder again.',
  description: 'Every model is unloaded.',
  examples: ['modly ext reload'],
  input: { force: forceDuringRun },
  output: z.object({ result: rawObject }),
  async execute({ force }, context) {
    await recoverExtensions(context)
    return { result: await whileIdle(context, { force }, () => rescanExtensions(context)) }
  },
  render({ result: { models, errors } }) {
    const failures = extensionErrorLines(errors)
    return lines(
      Array.isArray(models) ? `Reloaded. Modly has ${count(models.length, 'model')}.` : 'Reloaded.',
      failures.length > 0 && `${count(failures.length, 'model')} did not load:`,
      ...failures,
    )
  },
})
