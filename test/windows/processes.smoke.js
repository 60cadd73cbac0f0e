import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { createServer } from 'node:net'
import { dirname, join } from 'node:path'

import { expect } from 'chai'

import { runProgram } from '../../dist/core/base/system/child-process.js'
import { bootTimeBirth } from '../../dist/core/base/system/process-birth.js'
import { isRunning } from '../../dist/core/base/system/process-identity.js'
import { stopBackend } from '../../dist/core/modly/headless/stop.js'
import { modlyQueue } from '../../dist/core/runs/queue.js'
import { createArgs, installProcess, ownWorkspace, putBall } from '../nodes/process-support.js'
import { afterTest } from '../support/cleanup.js'
import { contextOf } from '../support/context.js'
import { listen } from '../support/ports.js'
import { PYTHON } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { createSandbox, kill, packageRoot, until } from '../support/sandbox.js'
import { startPython } from './support.js'

const readJson = async (path) => JSON.parse(await readFile(path, 'utf8'))

describe('processes on Windows', () => {
  it('cancels a local run with its children, but never kills a stranger who has its pid', async () => {
    const user = await createSandbox()
    await putBall(ownWorkspace(user))
    const js = `module.exports = () => {
      require('fs').writeFileSync(require('path').join(__dirname, 'pid'), String(process.pid))
      return new Promise(() => setInterval(() => {}, 1000))
    }`
    const folder = await installProcess(user, 'hang', { js })
    const { runId } = (await user.data(createArgs('hang/run'))).run
    const pid = Number(await until(() => readFile(join(folder, 'pid'), 'utf8').catch(() => '')))
    const recordPath = join(user.stateDir, 'runs', `${runId}.json`)
    const record = await readJson(recordPath)
    const cancel = () => user.data(['process-run', 'cancel', runId])
    expect((await cancel()).run.status).to.equal('canceled')
    await until(() => !isRunning({ pid }) && !isRunning({ pid: record.owner.pid }))

    const stranger = await startPython('')
    for (const birth of [record.owner.birth, bootTimeBirth()]) {
      await user.write(recordPath, JSON.stringify({ ...record, owner: { pid: stranger.pid, birth } }))
      const { warnings = [] } = await cancel()
      expect(warnings.some(({ code }) => code === 'PROCESS_NOT_KILLED')).to.equal(
        birth !== record.owner.birth,
      )
      expect(isRunning({ pid: stranger.pid })).to.equal(true)
    }
  })

  it("does not wait for a stranger who has the pid of the queue's worker", async () => {
    const { modly, user, create } = await setUpRuns()
    modly.hold()
    await create()
    const { runId } = await create()
    const { folder } = modlyQueue(contextOf(user))
    const worker = await readJson(join(folder, 'worker.json'))
    kill(worker.pid)
    await until(() => !isRunning(worker))

    const { pid } = await startPython('')
    await user.write(join(folder, 'worker.json'), JSON.stringify({ ...worker, pid }))
    await user.write(join(folder, 'lock', `${pid}_${worker.birth}_0`), '')
    modly.release()
    expect((await user.data(['workflow-run', 'wait', runId])).run.status).to.equal('done')
  })

  it('runs a program from PATH, and not its namesake in the current folder', async () => {
    const { cwd, root, write } = await createSandbox()
    await write('tool.cmd', '@echo planted')
    const run = () =>
      runProgram('tool', [], { cwd, env: { ComSpec: process.env.ComSpec, Path: join(root, 'my tools') } })
    expect(await run().catch(({ code }) => code)).to.equal('ENOENT')
    await write(join(root, 'my tools', 'tool.cmd'), '@echo installed')
    expect((await run()).stdout.trim()).to.equal('installed')
  })

  it('stops the backend, and keeps its record while nothing says what its pid is', async () => {
    const user = await createSandbox({ PYTHONDONTWRITEBYTECODE: '1' })
    afterTest(() => stopBackend(contextOf(user)))
    const server = createServer()
    const { port } = new URL(await listen(server))
    await once(server.close(), 'close')
    const api = ['--api-dir', join(packageRoot, 'test/fixtures/headless-api'), '--python-exe', PYTHON]
    const { pid } = await user.data(['backend', 'start', '--port', port, ...api, '--timeout-ms', '240000'])
    const { workerPid } = await (await fetch(`http://127.0.0.1:${port}/facts`)).json()
    const recordPath = join(user.stateDir, 'backend', 'backend.json')
    const record = await readJson(recordPath)

    const withoutPowerShell = { env: { PATH: dirname(process.execPath), Path: undefined } }
    expect((await user.json(['backend', 'stop'], withoutPowerShell)).error.hint).to.contain(`/pid ${pid}`)
    expect((await user.data(['backend', 'status'], withoutPowerShell)).status).to.equal('running')
    expect(await user.data(['backend', 'stop'])).to.include({ stopped: true })
    await until(() => !isRunning({ pid }) && !isRunning({ pid: workerPid }))

    const stranger = await startPython('')
    await user.write(recordPath, JSON.stringify({ ...record, pid: stranger.pid }))
    expect(await user.data(['backend', 'stop'], withoutPowerShell)).to.include({ stopped: false })
    expect(isRunning({ pid: stranger.pid })).to.equal(true)
  })
})
