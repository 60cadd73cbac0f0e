import { existsSync } from 'node:fs'
import { cp } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { packageRoot } from '../support/sandbox.js'
import { ALLOW, codes, createUser, extension, readJson, tree } from './support.js'

const COMMIT = 'eb95a5edba63cae68183bc3c9e70c06a86239220'
const stored = (name) => join(packageRoot, 'test', 'fixtures', 'stored', name)

describe('stored extension records', () => {
  let user
  let runs
  const status = () => user.data(['ext', 'setup-status', '--manifest-id', 'demo'])
  const copyBackups = () =>
    cp(stored('extension-backups-v1'), join(user.extensionsDir, '.modly-cli'), { recursive: true })
  beforeEach(async () => {
    user = await createUser({ isModlyUp: false })
    runs = join(await user.folder(user.live, extension()), '.modly', 'setup-runs')
  })

  it('open a version 1 journal and lock', async () => {
    await cp(stored('setup-journal-v1.json'), join(runs, 'latest.json'))
    await user.write(
      join(runs, 'active.lock'),
      JSON.stringify({ ...readJson(stored('setup-lock-v1.json')), pid: process.pid, birth: undefined }),
    )
    expect((await status()).setupStatus).to.include({ status: 'running', attempt: 2, totalBytes: 208 })

    await cp(stored('setup-lock-v1.json'), join(runs, 'active.lock'))
    expect((await status()).setupStatus).to.include({ status: 'interrupted', staleReason: 'pid_not_alive' })
    expect(existsSync(join(runs, 'active.lock'))).to.equal(false)
  })

  it('open a journal of release 0.1.1, and report a damaged one', async () => {
    await cp(stored('setup-journal-unversioned.json'), join(runs, 'latest.json'))
    expect((await status()).setupStatus).to.include({ status: 'interrupted', finishedAt: 1_797_854_723_000 })

    await user.write(join(runs, 'latest.json'), '{"runId"')
    const { setupStatus, warnings } = await status()
    expect([setupStatus.status, codes(warnings)]).to.eql(['unknown', ['RECORD_UNREADABLE']])
  })

  it('roll back to a version 1 backup', async () => {
    await copyBackups()
    expect((await user.data(['ext', 'rollback', 'demo'])).rollback).to.include({
      version: '0.9.0',
      commit: COMMIT,
    })
  })

  it('leave the backups of a newer release alone', async () => {
    await copyBackups()
    await user.write(join(user.extensionsDir, '.modly-cli/demo/layout.json'), '{"formatVersion": 2}')
    await user.write(join(user.extensionsDir, '.modly-cli/demo/something-new/file'), '')
    const before = tree(user.extensionsDir)
    expect((await user.json(['ext', 'rollback', 'demo'])).error.code).to.equal('RECORD_UNREADABLE')
    expect(tree(user.extensionsDir)).to.eql(before)
  })

  it("open a stage's version 1 origin", async () => {
    await cp(
      stored('stage-origin-v1.json'),
      join(await user.folder('stage', extension()), '.git', 'modly-origin.json'),
    )
    const { error } = await user.json([
      'ext',
      'apply',
      '--stage-path',
      'stage',
      ALLOW,
      '--source-commit',
      'abcdef0',
    ])
    expect(error.message).to.equal(`--source-commit is abcdef0, but the stage came from ${COMMIT}.`)
  })
})
