import { join } from 'node:path'

import { makePlan } from '../../dist/core/ext-dev/plan.js'
import { contextOf } from '../support/context.js'
import { createSandbox } from '../support/sandbox.js'
import { writeExtension } from './extensions.js'

/** Plans extensions in this process, for tables of cases that would be slow through the binary. */
export async function createPlanner(env) {
  const sandbox = await createSandbox(env)
  const context = contextOf(sandbox)
  let made = 0
  const plan = async (files, planner = 'bucket-detect') =>
    makePlan(context, planner, await writeExtension(join(sandbox.cwd, `extension-${made++}`), files))
  return { sandbox, plan }
}

export const rulesOf = ({ findings }, severity) =>
  findings.filter((finding) => !severity || finding.severity === severity).map(({ rule }) => rule)
