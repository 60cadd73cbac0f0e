// OpenCode ends every descendant of a server when it exits, so what is to outlast a server must not be one.
import { chmod, readdir, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { stopBackend } from '../../dist/core/modly/headless/stop.js'
import { afterTest } from '../support/cleanup.js'
import { contextOf } from '../support/context.js'
import { describeWith } from '../support/needs.js'
import { freePort } from '../support/ports.js'
import { PYTHON } from '../support/probe.js'
import { createSandbox, packageRoot } from '../support/sandbox.js'
import { connectAgent, setUpStudio } from './support.js'

async function childrenOf(parent) {
  const pids = (await readdir('/proc')).filter((name) => /^\d+$/.test(name))
  const states = await Promise.all(pids.map((pid) => readFile(`/proc/${pid}/status`, 'utf8').catch(() => '')))
  return pids.filter((_pid, index) => states[index].includes(`\nPPid:\t${parent}\n`))
}

/** A user whose backend was last started with `python`, and an agent that looks for it at its port. */
async function setUpBackend(makePython = () => PYTHON) {
  const user = await createSandbox({ PYTHONDONTWRITEBYTECODE: '1' })
  afterTest(() => stopBackend(contextOf(user)))
  const [apiUrl, python] = [`http://127.0.0.1:${await freePort()}`, await makePython(user)]
  const standIn = ['--api-dir', join(packageRoot, 'test/fixtures/headless-api'), '--python-exe', python]
  await user.data(['backend', 'start', '--port', new URL(apiUrl).port, ...standIn])
  await user.data(['backend', 'stop'])
  const options = { env: { MODLY_API_URL: '' } }
  return { python, agent: await connectAgent(user, ['--toolsets', 'studio', '--api-url', apiUrl], options) }
}

describeWith('linux')('what a server starts', () => {
  it('is not its child, if it is a make, the queue or a local run', async () => {
    const { modly, agent, at } = await setUpStudio()
    modly.hold()
    const startRun = (modelId) =>
      agent.call('modly.workflowRun.createFromImage', { imagePath: at('1.png'), modelId })
    const answers = [
      await startRun('probe/generate'),
      await agent.call('modly.make', { inputs: [at('2.png')], outDir: at('.'), timeoutMs: 1 }),
      await startRun('builtin/inflate'),
    ]
    expect(answers.map(({ ok }) => ok)).to.eql([true, true, true])
    expect(await childrenOf(agent.pid)).to.eql([])
    expect(await childrenOf(process.pid), 'children are found').to.include(String(agent.pid))
  })

  it('is not its child, if it is the backend', async () => {
    const { agent } = await setUpBackend()
    expect((await agent.call('modly.backend.start')).data.started).to.equal(true)
    expect(await childrenOf(agent.pid)).to.eql([])
  })

  it('is named with its fault, if it cannot start', async () => {
    const { agent, python } = await setUpBackend(async (user) => {
      const path = await user.write('python', `#!/bin/sh\nexec "${PYTHON}" "$@"\n`)
      await chmod(path, 0o755)
      return path
    })
    await writeFile(python, '#!/no/such/shell\n')
    const { error } = await agent.call('modly.backend.start')
    expect(error.message).to.equal(`Cannot start ${python}: there is no such program.`)
  })
})
