import { existsSync } from 'node:fs'
import { readdir, readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { make as makeHere } from '../../dist/core/jobs/make/make.js'
import { contextOf } from '../support/context.js'
import { reply } from '../support/fake-modly.js'
import { installProbe, isRefined, picture } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { createSandbox, until } from '../support/sandbox.js'

const make = async (user, ...args) => (await user.data(['make', ...args])).results[0]

describe('make, with one picture', () => {
  it("simplifies and converts the active model's mesh", async () => {
    const { modly, user } = await setUpRuns()
    const { results, summary } = await user.data(['make', 'a.png', '--faces', '2000', '--out', 'new/a.STL'])
    const stl = await readFile(join(user.cwd, 'new', 'a.STL'))
    expect(stl.readUInt32LE(80)).to.be.within(1900, 2000)
    expect(results[0].size.map(Math.round)).to.deep.equal([50, 50, 50])
    expect(results[0]).to.deep.include({
      input: join(user.cwd, 'a.png'),
      kind: 'mesh',
      reused: false,
      outs: [join(user.cwd, 'new', 'a.STL')],
      size: results[0].size,
      sizeAssumed: true,
      model: 'probe/generate',
      take: 1,
      seed: null,
      status: 'done',
      out: join(user.cwd, 'new', 'a.STL'),
      runIds: [modly.generations[0].id],
      triangles: stl.readUInt32LE(80),
      bytes: stl.length,
    })
    expect(summary).to.deep.equal({ done: 1, skipped: 0, failed: 0, planned: 0 })
  })

  it('downloads the mesh from a Modly that does not tell its folders', async () => {
    const { modly, user } = await setUpRuns()
    modly.override('GET /settings/paths', () => reply(404, { detail: 'Not Found' }))
    expect((await make(user, 'a.png', '--format', 'stl')).status).to.equal('done')
  })

  it('needs no Modly for the built-in model, which is never a fallback', async () => {
    const user = await createSandbox()
    await user.write('a.png', picture(1))
    expect((await user.json(['make', 'a.png'])).code).to.equal(3)
    expect((await user.json(['make', 'none.png'])).error.details.reason).to.equal('missing_file')

    const { stdout } = await user.run([
      'make',
      'a.png',
      '--model',
      'builtin/inflate',
      '--param',
      'resolution=16',
      '--preview',
    ])
    expect(stdout).to.contain(`Saved ${join(user.cwd, 'a.glb')}`)
    expect(await readdir(user.cwd)).to.have.members(['a.png', 'a.glb', 'a.preview.png', '.modly-made'])
    expect((await user.data(['mesh', 'inspect', 'a.glb'])).watertight).to.be.true
  })

  it('skips a finished file, and saves one that is gone again', async () => {
    const { modly, user } = await setUpRuns()
    const first = await make(user, 'a.png')
    expect(await make(user, 'a.png')).to.deep.equal({ ...first, status: 'skipped' })
    expect((await make(user, 'a.png', '--preview')).status).to.equal('skipped')
    expect(existsSync(join(user.cwd, 'a.preview.png'))).to.be.true
    expect(modly.generations).to.have.length(1)

    await rm(first.out)
    expect((await make(user, 'a.png', '--preview')).status).to.equal('done')
    expect(modly.generations).to.have.length(1)
  })

  it('never gives the preview of an earlier mesh', async () => {
    const { user } = await setUpRuns()
    const drawn = async (...args) => readFile((await make(user, 'a.png', '--preview', ...args)).preview)
    const first = await drawn()
    await make(user, 'a.png', '--faces', '100', '--force')
    const second = await readFile(join(user.cwd, 'a.preview.png'))
    expect(second.equals(first), 'it is drawn anew, though not asked for').to.be.false
    expect((await drawn('--faces', '100')).equals(second)).to.be.true
    await make(user, 'a.png', '--format', 'stl')
    expect((await readFile(join(user.cwd, 'a.preview.png'))).equals(second), 'a.glb stays').to.be.true

    await user.write('a.preview.png', 'mine')
    expect(String(await drawn('--faces', '100'))).to.equal('mine')
  })

  it('makes a deleted OBJ again, though its textures are still there, and takes none for a picture', async () => {
    const { user } = await setUpRuns()
    const args = ['.', '--model', 'builtin/inflate', '--format', 'obj', '--param', 'resolution=16']
    await rm((await make(user, ...args)).out)
    expect(await readdir(user.cwd)).to.include('a.mtl')
    for (const status of ['done', 'skipped'])
      expect((await user.data(['make', ...args])).results.map((result) => result.status)).to.deep.equal([
        status,
      ])
  })

  it('keeps a file that was edited unless forced', async () => {
    const { modly, user } = await setUpRuns()
    const { out } = await make(user, 'a.png')
    await user.write('a.glb', 'mine')
    const { code, error } = await user.json(['make', 'a.png', '--faces', '500'])
    expect([code, error.details.reason]).to.deep.equal([7, 'output_exists'])
    expect([error.message, await readFile(out, 'utf8')]).to.eql([
      `${out} already exists. It has been edited since it was made.`,
      'mine',
    ])
    expect((await make(user, 'a.png', '--faces', '500', '--force')).triangles).to.be.at.most(500)
    expect(modly.generations).to.have.length(1)
  })

  it('picks up the run of a make that was killed', async () => {
    const { modly, user } = await setUpRuns()
    modly.hold()
    const killed = user.start(['make', 'a.png'])
    await until(() => killed.output.stderr.includes('running'))
    killed.child.kill('SIGKILL')
    await killed.done
    modly.release()
    expect((await make(user, 'a.png')).runIds).to.deep.equal(modly.generations.map(({ id }) => id))
  })

  it('lets two commands that make the same file share its run, and both succeed', async () => {
    const { modly, user } = await setUpRuns()
    modly.hold()
    const twins = [1, 2].map(() => user.start(['make', 'a.png', '--preview']))
    await until(() => twins.every(({ output }) => output.stderr.includes('running')))
    modly.release()
    for (const { done } of twins) expect((await done).code).to.equal(0)
    expect((await make(user, 'a.png')).status).to.equal('skipped')
    expect(modly.generations).to.have.length(1)
  })

  it('makes a picture whose earlier run has a damaged record', async () => {
    const { user } = await setUpRuns()
    const args = ['make', 'a.png', '--param', 'fail=It broke']
    await user.json(args)
    const [name] = await readdir(join(user.stateDir, 'runs'))
    await user.write(join(user.stateDir, 'runs', name), '{')
    const { error, data } = await user.json(args)
    expect([error.message, data.warnings[0].code]).to.deep.equal([
      'RuntimeError: It broke',
      'RECORD_UNREADABLE',
    ])
  })

  it('saves again after a broken download, but generates again if the mesh is gone', async () => {
    const { modly, user } = await setUpRuns()
    modly.override('GET /settings/paths', () => reply(404, { detail: 'Not Found' }))
    modly.dropNextAnswer(/^GET \/workspace/)
    expect((await user.json(['make', 'a.png'])).code).to.equal(1)
    expect(await readdir(user.cwd)).to.deep.equal(['a.png'])
    expect((await make(user, 'a.png')).runIds).to.deep.equal([modly.generations[0].id])

    await rm(join(modly.workspaceDir, 'Workflows'), { recursive: true })
    const again = await make(user, 'a.png', '--format', 'stl')
    expect([again.reused, again.runIds]).to.deep.equal([false, [modly.generations[1].id]])
  })

  it('refines, and means the same model when repeated with the refiner active', async () => {
    const { modly, user } = await setUpRuns()
    const args = ['a.png', '--refine-model', 'probe/refine']
    const { out, runIds } = await make(user, ...args)
    expect(isRefined(await readFile(out))).to.be.true
    expect(runIds).to.deep.equal(modly.generations.map(({ id }) => id))
    expect((await make(user, ...args)).status).to.equal('skipped')
  })

  it('never generates with a model that needs a mesh, unless it is given one', async () => {
    const { modly, user } = await setUpRuns()
    await installProbe(modly.extensionsDir)
    await user.write(
      join(user.userDataDir, 'settings.json'),
      JSON.stringify({ extensionsDir: modly.extensionsDir }),
    )
    await make(user, 'a.png', '--model', 'probe/other', '--refine-model', 'probe/refine')

    const { code, stderr } = await user.run(['make', 'a.png', '--out', 'b.glb'])
    expect([code, stderr.split('\n')[0]]).to.eql([0, 'Model: probe/other'])
    const asked = ['make', 'a.png', '--out', 'c.glb', '--model', 'probe/refine', '--dry-run']
    expect((await user.json(asked)).error.details.reason).to.equal('needs_mesh')
    expect((await user.json([...asked, '--param', 'mesh_path=b.glb'])).code).to.equal(0)
    expect(modly.generations).to.have.length(2)
  })

  it('says why a file is in the way, or is not made again', async () => {
    const { user } = await setUpRuns()
    await user.write('b.png', picture(2))
    await user.write('mine.glb', 'mine')
    await make(user, 'a.png')
    const refusal = async (...args) => (await user.json(['make', ...args])).error
    expect((await refusal('b.png', '--out', 'a.glb')).message).to.match(/made from .*a\.png/)
    expect((await refusal('a.png', '--out', 'mine.glb')).message).to.match(/already exists\.$/)
    await user.write('meshes/other.txt', '')
    expect((await refusal('a.png', '--out', 'meshes')).hint).to.contain('--out-dir')
    expect((await user.run(['make', 'a.png', '--force'])).stdout).to.contain('--fresh makes another')
    const { warnings } = await user.data(['make', 'a.png', '--out', 'a.fbx', '--format', 'stl'])
    expect(warnings.map(({ code }) => code)).to.include('WRONG_EXTENSION')
  })

  it('names the inputs that are too many for --out, so that a stray word shows', async () => {
    const { user } = await setUpRuns()
    const { error } = await user.json(['make', 'a.png', '--height', '80', 'mm', '--out', 'a.stl'])
    expect(error.message).to.equal('--out names one file, but there are 2 inputs: a.png, mm.')
  })

  it('warns of a mistyped param before the run, and once', async () => {
    const { user } = await setUpRuns()
    const { stderr } = await user.run([
      'make',
      'a.png',
      '--model',
      'probe/generate',
      '--param',
      'subdivision=2',
    ])
    expect(stderr).to.match(/^Warning: .*subdivisions.*\n(?!.*Warning).*done/s)
    expect(stderr.match(/Warning/g)).to.have.length(1)
  })

  it('refuses destinations that make no sense, before any run', async () => {
    const { modly, user } = await setUpRuns()
    await user.write('b.png', picture(2))
    const cases = [
      [2, { inputs: ['a.png', 'b.png'], out: 'x.glb' }],
      [2, { out: 'x.glb', outDir: 'd' }],
      [7, { out: 'x.fbx' }],
      [7, { out: 'meshes/' }],
      [7, { out: 'a.png', format: 'glb', force: true }],
      [7, { out: 'b.png/x.glb' }],
    ]
    for (const [code, request] of cases) {
      const error = await makeHere(contextOf(user), { inputs: ['a.png'], ...request }).catch(
        (thrown) => thrown,
      )
      expect(error.exitCode, request.out).to.equal(code)
    }
    expect(modly.generations).to.be.empty
  })

  it('says what to do when Modly has no model', async () => {
    const { modly, user } = await setUpRuns()
    modly.override('GET /model/all', () => reply(200, []))
    expect((await user.json(['make', 'a.png'])).error.hint).to.contain('builtin/inflate')
  })
})
