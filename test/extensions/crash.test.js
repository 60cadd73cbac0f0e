import { readFileSync } from 'node:fs'
import { cp, rm } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'
import fc from 'fast-check'

import { removeInside } from '../../dist/core/base/system/files.js'
import { listExtensions } from '../../dist/core/extensions/list.js'
import { has, itWith } from '../support/needs.js'
import { preloading } from '../support/processes.js'
import { until } from '../support/sandbox.js'
import { ALLOW, codes, createUser, extension, ONE_BACKUP, setupScript, tree, WAIT_FOR_GO } from './support.js'

const INJECTOR = preloading(new URL('fault-injector.cjs', import.meta.url))
const SEED = 20_251
/** By default, faults strike at each step and at a few seeded places between. This makes it every disk operation. */
const isExhaustive = has('exhaustive')
/** The operations that move a version, start its setup, take a marker away or delete a version. */
const STEP =
  /^rename (?!\S+modly-partial)|^rename \S+ \S+active\.lock$|^rm \S+(\.modly-incomplete|unconfirmed|scrap-\S+)$/

function pickOperations(trace) {
  const all = trace.map((_, index) => index)
  if (isExhaustive) return all
  const between = fc.sample(fc.constantFrom(...all), { seed: SEED, numRuns: 2, unbiased: true })
  return all.filter((index) => STEP.test(trace[index]) || between.includes(index))
}

describe('a change that is cut short', function () {
  this.timeout(isExhaustive ? 3_600_000 : 180_000)
  let user
  let start

  beforeEach(async () => {
    user = await createUser()
    start = join(user.root, 'start')
    for (const version of ['0.9.0', '1.0.0']) await user.install(extension(version))
    await cp(user.extensionsDir, start, { recursive: true, verbatimSymlinks: true })
  })

  async function runFromStart(args, env) {
    await removeInside(user.root, user.extensionsDir)
    await cp(start, user.extensionsDir, { recursive: true, verbatimSymlinks: true })
    const NODE_OPTIONS = `${user.env.NODE_OPTIONS ?? ''} ${INJECTOR}`
    return user.run(['--json', ...args], { env: { NODE_OPTIONS, ...env } })
  }

  async function traceOf(args) {
    const TRACE_FILE = join(user.root, 'trace')
    await rm(TRACE_FILE, { force: true })
    expect((await runFromStart(args, { TRACE_FILE })).code).to.equal(0)
    return readFileSync(TRACE_FILE, 'utf8').trim().split('\n')
  }

  /** Does what `ext list` does, checks that all is in order, and gives the version that is installed. */
  async function recover(where) {
    const [{ version, state }, ...others] = (await listExtensions(user.context)).extensions
    expect([state, user.workingVersion(), others], where).to.eql(['ready', version, []])
    expect(user.stored(), where).to.eql(ONE_BACKUP)
    expect(
      tree(user.live).filter((path) => /incomplete|unconfirmed|lock|partial/.test(path)),
      where,
    ).to.eql([])
    expect([...tree(join(user.stateDir, 'scratch')), ...tree(user.env.TMPDIR)], where).to.eql([])
    return version
  }

  const commands = {
    async install() {
      const files = extension('2.0.0')
      const source = has('git') ? (await user.publish(files)) && 'acme/demo' : await user.folder('new', files)
      return [['ext', 'install', source, ALLOW], '2.0.0']
    },
    repair: async () => [
      ['ext', 'repair', '--stage-path', await user.folder('new', extension('2.0.0')), ALLOW],
      '2.0.0',
    ],
    rollback: async () => [['ext', 'rollback', 'demo'], '0.9.0'],
  }

  for (const [name, prepare] of Object.entries(commands)) {
    const test = name === 'rollback' ? itWith('exhaustive') : it
    test(`leaves a working version wherever ext ${name} is killed`, async () => {
      const [args, newVersion] = await prepare()
      const trace = await traceOf(args)
      const found = new Set()
      for (const index of pickOperations(trace)) {
        const { stdout } = await runFromStart(args, { FAULT_AT: String(index) })
        const version = await recover(`killed before operation ${index}, ${trace[index]}`)
        if (stdout === '') found.add(version)
      }
      expect([...found]).to.have.members(['1.0.0', newVersion])
    })
  }

  it('restores the backup when the new version cannot be moved into place', async () => {
    const [args] = await commands.repair()
    const { error } = JSON.parse(
      (await runFromStart(args, { FAULT_AT: '^rename \\S+candidate ', FAULT_CODE: 'EBUSY' })).stdout,
    )
    expect(error.code).to.equal('APPLY_PROMOTE_FAILED')
    expect(error.details.apply.backup).to.include({ created: true, restored: true })
    expect([user.workingVersion(), user.stored()]).to.eql(['1.0.0', ONE_BACKUP])
  })

  itWith('exhaustive')('installs all or nothing wherever the disk fills up', async () => {
    const [args] = await commands.install()
    const trace = await traceOf(args)
    for (const index of pickOperations(trace)) {
      const { ok, error } = JSON.parse(
        (await runFromStart(args, { FAULT_AT: String(index), FAULT_CODE: 'ENOSPC' })).stdout,
      )
      const where = `operation ${index} failed, ${trace[index]}`
      expect(await recover(where), where).to.equal(ok ? '2.0.0' : '1.0.0')
      if (!ok) expect(error.message, where).to.contain('the disk is full')
    }
  })

  it('ends the setup script, which would write into the version that is put back', async () => {
    const slow = await user.folder('slow', extension('2.0.0', { 'setup.py': setupScript(WAIT_FOR_GO) }))
    const install = user.start(['ext', 'install', slow, ALLOW])
    await until(() => install.output.stderr.includes('making the venv'))
    install.child.kill('SIGKILL')
    await install.done

    expect(codes((await user.data(['ext', 'list'])).warnings)).to.eql(['INTERRUPTED_CHANGE_UNDONE'])
    await until(() => user.processes().length === 0)
    expect(await recover('killed during setup')).to.equal('1.0.0')
  })
})
