import { join } from 'node:path'

import { makePlan } from '../../dist/core/ext-dev/plan.js'
import { createSandbox } from '../support/sandbox.js'
import { writeExtension } from './extensions.js'

/** Plans extensions in this process, for tables of cases that would be slow through the binary. */
export async function createPlanner() {
  const sandbox = await createSandbox()
  const { cwd, home: homeDir, userDataDir, stateDir, env } = sandbox
  const settings = {
    cwd,
    homeDir,
    userDataDir,
    stateDir,
    env,
    platform: process.platform,
    apiUrl: env.MODLY_API_URL,
  }
  const context = { settings, signal: new AbortController().signal }
  let made = 0
  const plan = async (files, planner = 'bucket-detect') =>
    makePlan(context, planner, await writeExtension(join(cwd, `extension-${made++}`), files))
  return { sandbox, plan }
}

export const rulesOf = ({ findings }, severity) =>
  findings.filter((finding) => !severity || finding.severity === severity).map(({ rule }) => rule)
