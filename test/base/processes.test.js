import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { utimes } from 'node:fs/promises'

import { expect } from 'chai'

import { killTree } from '../../dist/core/base/system/child-process.js'
import { lockHolders } from '../../dist/core/base/system/lock.js'
import { bootTimeBirth, checkBirth, seenBirth } from '../../dist/core/base/system/process-birth.js'
import { checkProcess, identify } from '../../dist/core/base/system/process-identity.js'
import { afterTest } from '../support/cleanup.js'
import { itWith } from '../support/needs.js'
import { createSandbox } from '../support/sandbox.js'

async function startStranger() {
  const child = spawn(process.execPath, ['-e', 'process.stdin.pipe(process.stdout)'], { detached: true })
  afterTest(() => child.kill())
  await once(child, 'spawn')
  return child
}

describe('a recorded process', () => {
  it('is not killed without proof that its pid is still its own', async () => {
    const stranger = await startStranger()
    const { pid } = stranger
    expect([checkProcess({ pid }), killTree({ pid })]).to.eql(['unknown', false])
    expect([checkProcess({ pid, birth: '1' }), killTree({ pid, birth: '1' })]).to.eql(['ended', true])
    stranger.stdin.write('alive')
    expect(String(await once(stranger.stdout, 'data'))).to.equal('alive')
    expect(checkProcess(identify())).to.equal('running')
  })

  itWith('ps')('is told by its start time, as on macOS', async () => {
    const earlier = `seen${Math.floor(Date.now() / 1000) - 10}`
    const { pid } = await startStranger()
    expect([checkBirth(pid, seenBirth()), checkBirth(pid, earlier)]).to.eql(['running', 'ended'])
  })

  it('is not proved by the boot time', () => {
    expect([checkBirth(process.pid, bootTimeBirth()), checkBirth(process.pid, '1')]).to.eql([
      'unknown',
      'ended',
    ])
  })

  itWith('not linux')('holds a lock for only a minute without proof', async () => {
    const { cwd, write } = await createSandbox()
    const ticket = await write(`${process.pid}_${bootTimeBirth()}_0`, '')
    expect(await lockHolders(cwd)).to.have.length(1)
    await utimes(ticket, 1, Date.now() / 1000 - 61)
    expect([await lockHolders(cwd), existsSync(ticket)]).to.eql([[], false])
  })
})
