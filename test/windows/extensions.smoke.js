import { existsSync } from 'node:fs'
import { join } from 'node:path'

import { expect } from 'chai'

import { isRunning } from '../../dist/core/base/system/process-identity.js'
import { listExtensions } from '../../dist/core/extensions/list.js'
import { ALLOW, codes, createUser, extension, setupScript, tree, WAIT_FOR_GO } from '../extensions/support.js'
import { until } from '../support/sandbox.js'
import { holdOpen, startPython } from './support.js'

describe('extensions on Windows', () => {
  let user
  beforeEach(async () => (user = await createUser()))

  it("are installed, updated, rolled back and removed, though Modly's worker is in their folder", async () => {
    const ext = (...args) => user.data(['ext', ...args])
    let worker
    const startWorker = async () => (worker = await startPython('', [], { cwd: user.live }))
    user.modly.override('POST /model/unload-all', async (request, usual) => (await worker.end(), usual()))

    await ext('install', await user.folder('demo', extension('1.0.0')), ALLOW)
    await user.folder('demo', extension('2.0.0'))
    for (const [args, version] of [
      [['update', 'demo', ALLOW], '2.0.0'],
      [['rollback', 'demo'], '1.0.0'],
    ]) {
      await startWorker()
      await ext(...args)
      expect([user.workingVersion(), await user.loadedVersion()]).to.eql([version, version])
      expect(isRunning({ pid: worker.pid })).to.equal(false)
    }
    await startWorker()
    await ext('remove', 'demo', '--yes')
    expect(tree(user.extensionsDir)).to.eql([])
  })

  it("end a setup's children when the command is killed, and bring the previous version back", async () => {
    await user.install(extension('1.0.0'))
    const middle = `import subprocess
print("child", subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid, "waits")${WAIT_FOR_GO}`
    const stage = await user.folder('slow', extension('2.0.0', { 'setup.py': setupScript(middle) }))
    const applying = user.start(['ext', 'apply', '--stage-path', stage, ALLOW])
    const [, pid] = await until(() => /child (\d+) waits/.exec(applying.output.stderr))
    applying.child.kill('SIGKILL')
    await until(() => !isRunning({ pid: Number(pid) }))

    expect(codes((await user.data(['ext', 'list'])).warnings)).to.eql(['INTERRUPTED_CHANGE_UNDONE'])
    expect([user.workingVersion(), user.stored()]).to.eql(['1.0.0', []])
  })

  it('leave a file that is in use, however deep, for the next command', async () => {
    const scrap = (name, ...path) => join(user.extensionsDir, '.modly-cli/demo', name, ...path)
    const library = await user.write(scrap('scrap-1', 'venv/Lib/site-packages/torch/lib/torch.dll'), '')
    await user.write(scrap('scrap-2', 'setup.py'), '')
    const holder = await holdOpen(library)

    const { warnings } = await user.data(['ext', 'list'])
    expect(warnings.map(({ message }) => message).join()).to.contain('another program is using it')
    expect([existsSync(library), existsSync(scrap('scrap-2'))]).to.eql([true, false])
    await holder.end()
    await listExtensions(user.context)
    expect(tree(user.extensionsDir)).to.eql([])
  })
})
