import { execFileSync, spawnSync } from 'node:child_process'
import { isDeepStrictEqual } from 'node:util'

import { runCleanups } from '../../test/support/cleanup.js'
import { packageRoot } from '../../test/support/sandbox.js'
import { measureModly } from '../measure.js'

const JOBS = 80
const GENERATION_MS = 2000

/** The workers are up before the clock starts, which stops when the last file is saved. */
async function timeBatch(workers) {
  const { BATCH, ownMeshes, setUpFleet } = await import('../../plugins/fleet/test/support.js')
  const { user, generations } = await setUpFleet({ workers, pictures: JOBS, generationMs: GENERATION_MS })
  const { ms } = await measureModly(user, BATCH)
  if (!isDeepStrictEqual(await user.tagsIn(), ownMeshes(JOBS)) || generations().length !== JOBS)
    throw new Error('Not every picture got its own mesh from one generation.')
  await runCleanups()
  return ms / 1000
}

export default async function* fleet() {
  if (spawnSync('redis-server', ['--version']).error)
    return console.log('\nThe fleet suite needs redis-server.')
  for (const script of ['install-if-needed', 'build'])
    execFileSync(process.execPath, [`plugins/fleet/scripts/${script}.js`], {
      cwd: packageRoot,
      stdio: 'inherit',
    })

  const [one, four] = [await timeBatch(1), await timeBatch(4)]
  yield {
    figure: `${JOBS} jobs of 2 s, 4 workers against 1`,
    value: four,
    unit: 's',
    baseline: one,
    atMost: 0.285,
  }
  yield {
    figure: 'time that one worker adds to a job',
    value: (one * 1000) / JOBS - GENERATION_MS,
    unit: 'ms',
  }
}
