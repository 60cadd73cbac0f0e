import { expect } from 'chai'

import { setUpRuns } from '../support/runs.js'
import { until } from '../support/sandbox.js'

describe('runs on Modly 0.5', () => {
  it('is busy for a workflow of the window that is at work, but not for one that waits for its user', async () => {
    const { modly, user } = await setUpRuns({ mode: '0.5' })
    modly.windowWorkflow({ name: 'Paused', paused: true })
    await user.data(['model', 'unload-all'])
    modly.windowWorkflow({ name: 'Working' })
    const { error } = await user.json(['model', 'unload-all'])
    expect([error.code, error.details.workflowName]).to.eql(['BACKEND_BUSY', 'Working'])
  })

  it('finds a job in the history after a restart, with or without a record of it', async () => {
    const { modly, user } = await setUpRuns({ mode: '0.5' })
    modly.hold()
    const { jobId } = await user.data([
      'generate',
      'from-image',
      '--image',
      'a.png',
      '--model',
      'probe/generate',
    ])
    await user.killProcesses()
    modly.release()
    await until(() => modly.generations[0].endedAt)
    await modly.restart()
    for (const env of [{}, { MODLY_STATE_DIR: `${user.stateDir}-other` }]) {
      const { job } = await user.data(['job', 'status', jobId], { env })
      expect(job).to.include({ job_id: jobId, status: 'done' }).and.not.have.any.keys('run_id')
      expect(job.output_url).to.match(/\.glb$/)
    }
    expect((await user.json(['job', 'status', 'unknown'])).error.code).to.equal('NOT_FOUND')
  })
})
