import { cp, readdir, readFile, rm, utimes } from 'node:fs/promises'
import { join, sep } from 'node:path'

import { expect } from 'chai'

import { pathKey } from '../../dist/core/base/system/paths.js'
import { sha256 } from '../../dist/core/base/text/digest.js'
import { picture, tagOf } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { packageRoot, until } from '../support/sandbox.js'
import { setUpShapes } from './support.js'

const sample = join(packageRoot, 'test', 'fixtures', 'stored', 'steps-v1')
const MAKE = ['make', 'a.png', '--param', 'subdivisions=0', '--param', 'tag=4']

/** The sample is what `MAKE --format obj` left, with `{cwd}` and `{url}` for what differs between machines. */
async function restore() {
  const { modly, user } = await setUpRuns()
  await cp(join(sample, 'workspace'), modly.workspaceDir, { recursive: true })
  // A result that is newer than its run has been overwritten, and git keeps no times.
  const beforeTheRunEnded = new Date('2026-12-24T11:33:47Z')
  const [result] = await readdir(join(sample, 'workspace', 'Default'))
  await utimes(join(modly.workspaceDir, 'Default', result), beforeTheRunEnded, beforeTheRunEnded)
  for (const name of ['a.png', 'a.obj']) await cp(join(sample, name), join(user.cwd, name))
  const out = pathKey(join(user.cwd, 'a.obj'))
  const inJson = (text) => JSON.stringify(text).slice(1, -1)
  for (const name of await readdir(join(sample, 'state'), { recursive: true })) {
    if (!name.endsWith('.json')) continue
    const text = (await readFile(join(sample, 'state', name), 'utf8'))
      .replace('"{cwd}a.obj":', `"${inJson(out)}":`)
      .replaceAll('{cwd}', inJson(user.cwd + sep))
      .replace('{url}', modly.url)
    await user.write(join(user.stateDir, name === 'made.json' ? `made/${sha256(out)}.json` : name), text)
  }
  return { modly, user }
}

describe('steps, requests and made files of format 1', () => {
  it('skip the finished file, and give its shape to another format', async () => {
    const { modly, user } = await restore()
    const { results, warnings } = await user.data([...MAKE, '--format', 'obj'])
    expect(results[0]).to.include({ status: 'skipped', triangles: 20 })
    expect(warnings).to.be.undefined

    expect((await user.data(MAKE)).results[0].reused).to.equal(true)
    expect(tagOf(await readFile(join(user.cwd, 'a.glb')))).to.equal(4)
    expect(modly.generations).to.be.empty
  })

  it('are take 1, with no seed, which outlasts runs prune and the state folder', async () => {
    const { modly, user } = await restore()
    await user.data(['runs', 'prune', '--older-than-days', '0'])
    expect((await user.data([...MAKE, '--out', 'b.obj'])).results[0]).to.include({
      reused: true,
      take: 1,
      seed: null,
    })
    await user.data([...MAKE, '--format', 'obj'])
    await rm(user.stateDir, { recursive: true })
    expect((await user.data([...MAKE, '--format', 'obj'])).results[0].status).to.equal('skipped')
    expect(modly.generations).to.be.empty
    expect((await user.data([...MAKE, '--format', 'obj', '--fresh'])).results[0].take).to.equal(2)
  })
})

describe('a run that the first release began, and did not save', () => {
  it('is picked up as take 1', async () => {
    const { modly, user, submit } = await setUpRuns()
    // What that release hashed, with its keys in order.
    const named = {
      backend: `loopback:${new URL(modly.url).port}`,
      modelId: 'probe/generate',
      out: join(user.cwd, 'a.glb'),
      picture: sha256(picture(1)),
      round: 0,
      sent: { subdivisions: 0, tag: 4 },
    }
    modly.hold()
    await submit({ tag: 7 }, { idempotencyKey: `make:${sha256(JSON.stringify(named))}` })
    const making = user.data(MAKE)
    await until(async () => (await user.data(['make-run', 'list'])).results.length > 0)
    modly.release()
    expect((await making).results[0]).to.include({ status: 'done', take: 1, seed: null })
    expect([tagOf(await readFile(join(user.cwd, 'a.glb'))), modly.generations.length]).to.eql([7, 1])
  })
})

describe('a project with records of format 2, and the steps and choice of its state folder', () => {
  const stored = join(sample, '..', 'made-v2')

  async function restoreProject() {
    const shapes = await setUpShapes()
    await cp(join(stored, 'workspace'), shapes.modly.workspaceDir, { recursive: true })
    await cp(join(stored, 'project'), shapes.user.cwd, { recursive: true })
    return shapes
  }

  it('is skipped, and gives its shape to another file', async () => {
    const { make, modly, tagIn } = await restoreProject()
    expect((await make('a.png')).first).to.include({ status: 'skipped', take: 2, seed: 6 })
    await make('a.png', { out: 'b.glb' })
    expect([await tagIn('b.glb'), modly.generations.length]).to.eql([101, 0])
  })

  it('knows its chosen take in another folder', async () => {
    const { make, user, modly } = await restoreProject()
    await cp(join(stored, 'state'), user.stateDir, { recursive: true })
    expect((await make('a.png', { outDir: 'other' })).first).to.include({ take: 2, reused: true })
    expect(modly.generations).to.be.empty
  })

  it("knows that take's model, by a choice of format 1, when another has run since", async () => {
    const { make, user } = await restoreProject()
    await cp(join(stored, 'state'), user.stateDir, { recursive: true })
    await cp(join(stored, '..', 'model-choice-v1'), join(user.stateDir, 'chosen'), { recursive: true })
    await make('2.png', { model: 'kit/sides', outDir: 'sides' })
    const { first } = await make('a.png', { model: undefined, outDir: 'other' })
    expect(first).to.include({ model: 'kit/shape', take: 2, reused: true })
  })
})
