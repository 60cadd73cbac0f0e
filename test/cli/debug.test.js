import { readdir, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { appendToWorkerLog, readWorkerLogEnd } from '../../dist/core/base/system/worker-log.js'
import { startFakeModly } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { createSandbox, until } from '../support/sandbox.js'

const TOKEN = 'hf_abcdefghijklmnopqrstuvwx'

describe('debugging', () => {
  it('logs requests, child processes and a stack of source files to stderr, without secrets', async () => {
    const modly = await startFakeModly()
    const box = await createSandbox({ ...modly.env, DEBUG: 'modly:*' })
    const failed = await box.json(['job', 'status', TOKEN])
    expect(failed.stderr)
      .to.include(`modly:http GET ${modly.url}/generate/status/***: 404`)
      .and.match(/modly:error .*\n\s+at .*src[\\/]core[\\/].*\.ts:\d+/)
      .and.not.include(TOKEN)

    await box.write('a.png', picture(1))
    const started = await box.json([
      'workflow-run',
      'from-image',
      '--image',
      'a.png',
      '--model',
      'probe/generate',
    ])
    expect(started.stderr)
      .to.match(/modly:child \d+ started: .*worker\.cjs/)
      .and.include('modly:queue')
  })

  it("keeps a workers' log, whose end is in the doctor's report", async () => {
    const box = await createSandbox((await startFakeModly()).env)
    await box.write('a.png', picture(1))
    const { run } = await box.data([
      'workflow-run',
      'from-image',
      '--image',
      'a.png',
      '--model',
      'probe/generate',
    ])
    await box.data(['workflow-run', 'wait', run.runId])
    const read = () => readFile(join(box.stateDir, 'workers.log'), 'utf8').catch(() => '')
    await until(async () => (await read()).includes('worker: ended with 0'))

    appendToWorkerLog(box, `${join(box.home, 'file')} ${TOKEN}`)
    const { report } = (await box.json(['doctor', '--report'])).data
    expect(report)
      .to.include('worker: started as queue')
      .and.match(/\n {4}~.file \*\*\*$/)
  })

  it('rotates that log, and reads its end across the two files', async () => {
    const { cwd: stateDir } = await createSandbox()
    const sizeOf = async (name) => (await stat(join(stateDir, name))).size
    for (let line = 0; line < 780; line++) appendToWorkerLog({ stateDir }, String(line).padEnd(1023))
    expect(await readdir(stateDir)).to.have.members(['workers.log', 'workers.1.log'])
    expect([await sizeOf('workers.1.log'), await sizeOf('workers.log')]).to.eql([256 * 1024, 12 * 1024])
    const end = await readWorkerLogEnd({ stateDir })
    expect(end.map(Number)).to.eql(Array.from({ length: 40 }, (_, index) => 740 + index))
  })
})
