// Thirteen ordinary requests, each played as the server's instructions say. run.js starts this.
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { afterTest } from '../support/cleanup.js'
import { FOLLOW_UPS, make } from '../support/follow-ups.js'
import { KIT, reload, workflow } from '../support/kit.js'
import { picture, PYTHON, tagOf } from '../support/probe.js'
import { packageRoot } from '../support/sandbox.js'
import { installStandIn } from '../support/stand-ins.js'
import { createProject } from './project.js'

/** Plays a request, and holds it to three calls besides waits. */
async function play(project, client, request, script, options) {
  const model = await project.ask(client, request, script, options)
  const names = model.calls.map((name) => name.replace('modly.', ''))
  console.log(`      ${names.join(', ')}: ${model.bytes} bytes of text`)
  expect(names.filter((name) => !name.endsWith('.wait'))).to.have.length.within(1, 3)
  return model
}

async function withKit(project) {
  await installStandIn(project.modly, KIT)
  await reload(project.modly)
  return project
}

const tagIn = async ({ cwd }, name) => tagOf(await readFile(join(cwd, name)))

const STL_REQUEST = 'This picture as a 5,000-triangle STL, 80 mm tall, in my project, and show me'

function itMakesTheStl(client, { install, isRelative = true } = {}) {
  it(`${STL_REQUEST}${install ? ` (${install})` : ''}`, async () => {
    const project = await createProject()
    // A relative path passes only if the client has given its root.
    const at = (name) => (isRelative ? name : join(project.cwd, name))
    const request = {
      inputs: [at('chair.png')],
      faces: 5000,
      height: 80,
      out: at('chair.stl'),
      preview: true,
    }
    const model = await play(project, client, STL_REQUEST, make(request), { install })

    const { format, triangles, bounds } = await project.data(['mesh', 'inspect', 'chair.stl'])
    expect(format).to.equal('stl')
    expect(triangles).to.be.within(4500, 5000)
    expect(bounds.size[2]).to.be.closeTo(80, 0.01)
    expect(project.modly.generations).to.have.length(1)
    expect(model.sawPicture(), 'the model saw the preview').to.equal(true)
    expect(model.bytes).to.be.within(1, 3000)
  })
}

describe('a request to OpenCode', () => {
  itMakesTheStl('opencode')
  itMakesTheStl('opencode', { install: ['--lean'] })

  it('Do this folder', async () => {
    const project = await createProject()
    for (const tag of [1, 2, 3, 4, 5]) await project.write(`photos/lamp-${tag}.png`, picture(tag))
    // So short a wait that the model has to follow nextAction.
    await play(
      project,
      'opencode',
      'Do this folder',
      make({ inputs: ['photos'], outDir: 'meshes', timeoutMs: 1 }),
    )
    const names = (await readdir(join(project.cwd, 'meshes'))).filter((name) => name !== '.modly-made')
    expect(names).to.eql([1, 2, 3, 4, 5].map((tag) => `lamp-${tag}.glb`))
    expect(await Promise.all(names.map((name) => tagIn(project, `meshes/${name}`)))).to.eql([1, 2, 3, 4, 5])
  })

  it('Start this, and quit', async () => {
    const project = await createProject()
    project.modly.hold()
    function* start() {
      return (yield ['modly.make', { inputs: ['chair.png'], timeoutMs: 1 }]).data
    }
    const { outcome } = await play(project, 'opencode', 'Start this, and quit', start())
    expect(outcome.state).to.equal('running')
    project.modly.release()
    expect((await project.data(['make-run', 'wait', outcome.makeId])).state).to.equal('done')
    expect(await tagIn(project, 'chair.glb')).to.equal(7)
  })

  it('It failed, why?', async () => {
    function* explain() {
      const params = { fail: 'torch.OutOfMemoryError: CUDA out of memory. Tried to allocate 2.00 GiB' }
      const { error } = yield* make({ inputs: ['chair.png'], params })
      return (yield ['modly.diagnostic.guidance', { error: { message: error.message } }]).data
    }
    const { outcome } = await play(await createProject(), 'opencode', 'It failed, why?', explain())
    expect([outcome.causes[0].id, outcome.status]).to.eql(['out-of-memory', 'hypothesis'])
  })

  it("Modly isn't running, fix it", async () => {
    const project = await createProject()
    await project.modly.stop()
    afterTest(() => project.data(['backend', 'stop']))
    // What stands for the installed app: a backend that was started here before.
    const standIn = ['--api-dir', join(packageRoot, 'test/fixtures/headless-api'), '--python-exe', PYTHON]
    await project.data(['backend', 'start', '--port', new URL(project.modly.url).port, ...standIn])
    await project.data(['backend', 'stop'])
    function* mend() {
      const { data } = yield ['modly.doctor', {}]
      const fixes = data.checks.filter(({ status }) => status === 'fail').map(({ fix }) => fix)
      return (yield [/run (modly[\w.]+\w)/i.exec(fixes.join())[1], {}]).data
    }
    const { outcome } = await play(project, 'opencode', "Modly isn't running, fix it", mend())
    expect(outcome.started).to.equal(true)
    expect((await project.data(['health'])).status).to.equal('ok')
  })

  it('A mesh from the text "a red chair"', async () => {
    const project = await withKit(await createProject())
    function* fromText() {
      const { nodes } = (yield ['modly.nodes.list', {}]).data
      const idOf = (takes, gives) => nodes.find((node) => node.takes === takes && node.gives === gives).id
      return yield* make({
        prompt: ['a red chair'],
        model: idOf('text', 'image'),
        then: [idOf('image', 'mesh')],
      })
    }
    await play(project, 'opencode', 'A mesh from the text "a red chair"', fromText())
    expect((await project.data(['mesh', 'inspect', 'a-red-chair.glb'])).triangles).to.be.above(0)
    expect(project.modly.generations.map(({ params }) => params.prompt)).to.eql(['a red chair', undefined])
  })

  it('Run my saved workflow', async () => {
    const project = await withKit(await createProject())
    const nodes = { in: ['image', { filePath: project.imagePath }], shape: ['kit/shape'], out: ['output'] }
    await project.write(
      join(project.userDataDir, 'workflows', 'flow.json'),
      workflow(nodes, ['in > shape > out']),
    )
    function* runSaved() {
      const { workflows } = (yield ['modly.workflow.list', {}]).data
      return yield* make({ workflow: workflows[0].name })
    }
    await play(project, 'opencode', 'Run my saved workflow', runSaved())
    expect(await tagIn(project, 'chair.glb')).to.equal(7)
  })
})

for (const install of [[], ['--lean']]) {
  describe(`a follow-up in OpenCode, with ${install[0] ?? 'the studio'}`, () => {
    for (const [request, { arrange, answer, check, showsPicture }] of Object.entries(FOLLOW_UPS)) {
      it(request, async () => {
        const project = await createProject()
        const received = await installStandIn(project.modly, KIT)
        await reload(project.modly)
        await arrange?.(project)
        const model = await play(project, 'opencode', request, answer(), { install })
        expect(model.sawPicture(), 'the model saw a picture').to.equal(showsPicture ?? false)
        await check(project, model.outcome, await received(), project.modly)
      })
    }
  })
}

describe('a request to Gemini CLI', () => itMakesTheStl('gemini'))
describe('a request to Claude Code', () => itMakesTheStl('claude-code'))
describe('a request to Codex', () => itMakesTheStl('codex', { isRelative: false }))
