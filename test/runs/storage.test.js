import { execFileSync } from 'node:child_process'
import { statfsSync } from 'node:fs'
import { mkdir, rm } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { afterTest } from '../support/cleanup.js'
import { describeWith, itWith } from '../support/needs.js'
import { picture } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { until } from '../support/sandbox.js'

async function expectNothingSent({ modly, user, createArgs }, env) {
  const generated = modly.generations.length
  for (const args of [createArgs(), ['make', 'a.png']]) {
    const { code, error } = await user.json(args, { env })
    expect([code, error.code]).to.deep.equal([1, 'STORAGE_FAILED'])
    expect(error.hint).to.contain('MODLY_STATE_DIR')
  }
  expect(modly.generations).to.have.length(generated)
}

describe('a state folder that cannot be made', () => {
  it('stops a run before it is sent, below a file', async () => {
    const fixture = await setUpRuns()
    await expectNothingSent(fixture, { MODLY_STATE_DIR: join(await fixture.user.write('file', ''), 'state') })
  })

  itWith('linux')('stops a run before it is sent, on a disk that takes no folders', async () => {
    await expectNothingSent(await setUpRuns(), { MODLY_STATE_DIR: '/proc/modly-test/state' })
  })
})

// These mount a tmpfs, which takes Linux and root, so they run only with MODLY_TEST_MOUNT=1.
describeWith('mount')('a state folder on a small disk', () => {
  async function setUpDisk() {
    const fixture = await setUpRuns()
    const { user } = fixture
    const disk = user.stateDir
    await mkdir(disk)
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=256k', 'tmpfs', disk])
    afterTest(() => execFileSync('umount', ['--lazy', disk]))
    const filler = join(disk, 'filler')
    const fill = (bytesLeft = 0) => {
      const { bavail, bsize } = statfsSync(disk)
      return user.write(filler, Buffer.alloc(bavail * bsize - bytesLeft))
    }
    return { ...fixture, disk, fill, free: () => rm(filler) }
  }

  it('sends no run whose id could not be stored, or whose mesh could not be saved', async () => {
    const fixture = await setUpDisk()
    const { modly, user, disk, fill } = fixture
    await fill(4096)
    await expectNothingSent(fixture)
    const env = { MODLY_STATE_DIR: join(user.root, 'roomy') }
    const { error } = await user.json(['make', 'a.png', '--out-dir', disk], { env })
    expect(error.message).to.contain('the disk is full')
    expect(modly.generations).to.be.empty
  })

  it('tells how a run ended while it is full, and drains the queue once it is not', async () => {
    const { modly, user, create, fill, free } = await setUpDisk()
    modly.hold()
    const { runId } = await create()
    await create()
    await fill()
    modly.release()
    const { run, warnings } = await user.data(['workflow-run', 'wait', runId])
    expect([run.status, warnings[0].code]).to.deep.equal(['done', 'STORAGE_FAILED'])
    expect(modly.generations).to.have.length(1)
    await free()
    await until(() => modly.generations[1])
  })

  it('ends a make whose runs cannot start, and the same command goes on once there is room', async () => {
    const { modly, user, fill, free } = await setUpDisk()
    await user.write('b.png', picture(2))
    modly.hold()
    const args = ['make', 'a.png', 'b.png']
    const making = user.json(args)
    await until(async () => (await user.data(['runs', 'list'])).runs.length === 2 && modly.generations[0])
    await fill()
    modly.release()
    const { error, data } = await making
    expect(error.code).to.equal('STORAGE_FAILED')
    expect(data.results[1].error.hint).to.include('Free some space')
    await free()
    await user.data(args)
    expect(modly.generations).to.have.length(2)
  })

  it('lists runs and refuses new ones while it is read-only', async () => {
    const fixture = await setUpDisk()
    const { modly, user, create, disk } = fixture
    modly.hold()
    await create()
    await create()
    await user.killProcesses()
    execFileSync('mount', ['-o', 'remount,ro', disk])
    const { runs, warnings } = await user.data(['runs', 'list'])
    expect(runs.map(({ status }) => status)).to.deep.equal(['pending', 'running'])
    expect(warnings[0].message).to.contain('standing still')
    await expectNothingSent(fixture)
  })
})
