import { existsSync, readFileSync } from 'node:fs'
import { mkdir } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { isRunning } from '../../dist/core/base/system/process-identity.js'
import { locateLauncher } from '../../dist/core/modly/launcher/locate.js'
import { launcherCall } from '../../dist/core/modly/launcher/open.js'
import { describeWith } from '../support/needs.js'
import { createSandbox, kill, until } from '../support/sandbox.js'

describe('config launcher', () => {
  let user
  beforeEach(async () => (user = await createSandbox()))

  async function checkout(folder, script = '', entry = 'launch.sh') {
    const root = join(user.cwd, folder)
    await user.write(join(root, 'api', 'main.py'), '')
    await mkdir(join(root, 'electron', 'main'), { recursive: true })
    return { root, path: await user.write(join(root, entry), script) }
  }

  describe('locate', () => {
    const locate = (folder, env = {}, platform = 'linux') =>
      locateLauncher({ cwd: join(user.cwd, folder), env, platform }).catch((thrown) => thrown)

    it('prefers the variable, then an ancestor, then the nearest sibling', async () => {
      expect((await locate('a/b/c')).code).to.equal('NOT_FOUND')
      await checkout('modly')
      const sibling = await checkout('a/b/modly')
      expect(await locate('a/b/c')).to.eql({
        ...sibling,
        entry: 'launch.sh',
        source: 'sibling',
        preferredOrder: ['launch.sh'],
      })
      const ancestor = await checkout('a')
      expect(await locate('a/b/c')).to.include({ ...ancestor, source: 'ancestor' })
      expect(await locate('a/b/c', { MODLY_LAUNCHER: '../modly/launch.sh' })).to.include({
        ...sibling,
        source: 'env',
      })
    })

    it('refuses a variable that names anything else, although a checkout is near', async () => {
      const { root } = await checkout('.')
      for (const MODLY_LAUNCHER of [
        root,
        join(root, 'api', 'main.py'),
        await user.write('bare/launch.sh', ''),
      ]) {
        expect((await locate('.', { MODLY_LAUNCHER })).code, MODLY_LAUNCHER).to.equal('VALIDATION_ERROR')
      }
    })

    it("uses launch.bat on Windows, and keeps the folder's name from cmd.exe", async () => {
      const { root } = await checkout('R&D', '', 'launch.bat')
      const call = launcherCall(
        { platform: 'win32', env: { ComSpec: 'C:\\cmd.exe' } },
        await locate('R&D', {}, 'win32'),
      )
      expect(call).to.eql({ command: 'C:\\cmd.exe', args: ['/c', '.\\launch.bat'], cwd: root })
    })
  })

  describeWith('sh')('open', () => {
    const open = ['config', 'launcher', 'open']

    it('returns while the launcher runs on, in its root', async () => {
      const { root, path } = await checkout(
        "it's $here",
        'echo noise; pwd > where.tmp; mv where.tmp where; exec sleep 60',
      )
      const { mode, opened } = await user.data(open, { cwd: join(root, 'api') })
      const { pid, ...call } = opened
      expect(mode).to.equal('background')
      expect(call).to.eql({
        command: 'bash',
        args: [path],
        cwd: root,
        detached: true,
        launcherPath: path,
        launcherEntry: 'launch.sh',
      })
      await until(() => existsSync(join(root, 'where')))
      expect(readFileSync(join(root, 'where'), 'utf8')).to.equal(`${root}\n`)
      expect(isRunning({ pid })).to.equal(true)
      kill(pid)
    })

    it('in the foreground shows its output, off stdout when that is for the envelope', async () => {
      await checkout('.', 'echo starting')
      expect((await user.run([...open, '--foreground'])).stdout).to.match(/^starting\n/)
      const { data, stderr } = await user.json([...open, '--foreground'])
      expect([data.mode, data.opened.detached, stderr]).to.eql(['foreground', false, 'starting\n'])
    })

    it('reports a launcher that fails or cannot start', async () => {
      const { root, path } = await checkout('.', 'exit 3')
      const { code, error } = await user.json([...open, '--foreground'])
      expect([code, error.code]).to.eql([1, 'LAUNCHER_FAILED'])
      expect(error.details).to.eql({ command: 'bash', args: [path], cwd: root, exitCode: 3, signal: null })
      expect((await user.json(open, { env: { PATH: root } })).error.message).to.contain(
        'bash could not be started',
      )
    })
  })
})
