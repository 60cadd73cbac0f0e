import * as z from 'zod'

import { defineCommand } from '../cli/define-command.js'
import { cliOnly, toggle } from '../cli/fields.js'
import { lines } from '../cli/layout.js'
import { ModlyError } from '../core/base/errors.js'
import { readWorkerLogEnd } from '../core/base/system/worker-log.js'
import { count } from '../core/base/text/format.js'
import { type Check, checkShape } from '../core/doctor/check.js'
import { runChecks } from '../core/doctor/doctor.js'
import { writeReport } from '../core/doctor/report.js'

const withStatus = (checks: Check[], wanted: Check['status']) =>
  checks.filter(({ status }) => status === wanted)

const renderCheck = ({ status, message, fix }: Check) =>
  lines(`${status === 'pass' ? 'ok  ' : status.toUpperCase()}  ${message}`, fix && `      Fix: ${fix}`)

export default defineCommand({
  summary: 'Check the Modly installation, and say how to mend what is wrong.',
  description:
    'It covers the app, the backend, the bridge, the GPU, free disk, weights and each extension. It changes nothing, and exits 1 if a check fails.',
  examples: ['modly doctor', 'modly doctor --report > report.md', 'modly doctor --deep'],
  input: {
    report: toggle('Give Markdown for a bug report, without secrets or the home path.'),
    deep: cliOnly(
      toggle("Really import each model's generator.py. That is slow, and runs the extension's code."),
    ),
  },
  output: z.object({ checks: z.array(checkShape), report: z.string().optional() }),
  async execute({ report, deep }, context) {
    const checks = await runChecks(context, { deep })
    const data: { checks: Check[]; report?: string } = report
      ? writeReport(context.settings, checks, await readWorkerLogEnd(context.settings))
      : { checks }
    const failed = withStatus(checks, 'fail').map(({ id }) => id)
    if (failed.length === 0) return data
    const message = `${count(failed.length, 'check')} failed: ${failed.join(', ')}.`
    throw new ModlyError('CHECK_FAILED', message, { data, details: { failed } })
  },
  render: ({ checks, report }) => report ?? lines(...checks.map(renderCheck)),
  tool: {
    name: 'modly.doctor',
    title: 'Check the installation',
    description:
      "Check Modly's app, backend, GPU, disk, weights and extensions, changing nothing. Each check that warns or fails has a fix to pass on to the user. If one fails the result is an error, with the checks still in data.",
    toolset: 'ops',
    effect: 'reads',
    summarize: ({ checks }) =>
      `No check failed, with ${count(withStatus(checks, 'warn').length, 'warning')}.`,
  },
})
