import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'

import { expect } from 'chai'

import { acquireLock, withLock } from '../../dist/core/base/system/lock.js'
import { afterTest } from '../support/cleanup.js'
import { createSandbox } from '../support/sandbox.js'

const LOCK_MODULE = new URL('../../dist/core/base/system/lock.js', import.meta.url).href

describe('a lock', () => {
  let user, folder
  beforeEach(async () => {
    user = await createSandbox()
    folder = join(user.cwd, 'lock')
  })

  function startProcess(code) {
    const script = `import { acquireLock, withLock } from ${JSON.stringify(LOCK_MODULE)}; import fs from 'node:fs/promises'; ${code}`
    const child = spawn(process.execPath, ['--input-type=module', '-e', script], { cwd: user.cwd })
    afterTest(() => child.kill('SIGKILL'))
    return child
  }

  it('loses no update among processes, or among callers in one', async () => {
    const counter = await user.write('counter', '0')
    const add = `withLock('lock', async () => fs.writeFile('counter', String(Number(await fs.readFile('counter')) + 1)))`
    const children = [1, 2, 3, 4].map(() =>
      startProcess(`await Promise.all(Array.from({ length: 20 }, () => ${add}))`),
    )
    await Promise.all(children.map((child) => once(child, 'exit')))
    expect(await readFile(counter, 'utf8')).to.equal('80')
  })

  it('gives each of many contenders its turn on a slow disk', async () => {
    const child = startProcess(`
      for (const name of ['writeFile', 'readdir', 'rm']) {
        const usual = fs[name]
        const pause = () => new Promise((resolve) => setTimeout(resolve, 25))
        fs[name] = async (...args) => (await pause(), usual(...args).finally(pause))
      }
      (await import('node:module')).syncBuiltinESMExports()
      const takeTurn = async () => (await acquireLock('lock', { waitMs: 45_000 }))?.().then(() => 'served')
      console.log((await Promise.all(Array.from({ length: 12 }, takeTurn))).join())`)
    expect((await text(child.stdout)).trim().split(',')).to.eql(Array(12).fill('served'))
  })

  it('is held while its holder lives, and free as soon as that is killed', async () => {
    const holder = startProcess(
      `await withLock('lock', () => new Promise(() => { console.log('held'); setInterval(() => {}, 1000) }))`,
    )
    await once(holder.stdout, 'data')
    expect(await acquireLock(folder, { waitMs: 0 })).to.equal(undefined)
    holder.kill('SIGKILL')
    await once(holder, 'exit')
    expect(await acquireLock(folder, { waitMs: 0 })).to.be.a('function')
  })

  it('is not held by a process that only reuses the pid, or by a stray file', async () => {
    await user.write(join(folder, `${process.pid}_1_0`), '')
    await user.write(join(folder, '.DS_Store'), '')
    expect(await acquireLock(folder, { waitMs: 0 })).to.be.a('function')
  })

  it('is released when the work fails', async () => {
    const failure = new Error('The work failed.')
    expect(await withLock(folder, () => Promise.reject(failure)).catch((error) => error)).to.equal(failure)
    expect(await acquireLock(folder, { waitMs: 0 })).to.be.a('function')
  })
})
