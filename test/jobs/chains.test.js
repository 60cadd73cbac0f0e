import { readdir } from 'node:fs/promises'
import { basename, join } from 'node:path'
import { pathToFileURL } from 'node:url'

import { expect } from 'chai'

import { sha256 } from '../../dist/core/base/text/digest.js'
import { setUpKit, workflow } from '../support/kit.js'
import { picture, sphereGlb } from '../support/probe.js'

const namesOf = (results) => results.map(({ out }) => basename(out))

describe('a node that is not there', () => {
  it('is named with the command that installs it, if its extension is known, and else taken for a slip', async () => {
    const { refusal, user } = await setUpKit()
    const hintFor = async (model) => (await refusal('1.png', '--model', model)).hint
    expect(await hintFor('triposg/shape'))
      .to.include('`modly ext install triposg --download`')
      .and.not.include('kit/')
    expect(await hintFor('juggernaut-xl/generate')).to.include('install iammojogo-sudo/juggernaut-xl_modly')
    expect(await hintFor('kit/shap')).to.include('Did you mean kit/shape')

    await user.write(
      join(user.userDataDir, 'workflows', 'mine.json'),
      workflow({ pic: ['image'], gen: ['triposg/shape'] }, ['pic > gen']),
    )
    expect((await user.run(['workflow', 'show', 'mine'])).stdout).to.include('modly ext install triposg')
  })

  it('is not needed to finish a mesh', async () => {
    const { make, modly } = await setUpKit()
    expect(namesOf(await make('ball.glb', '--faces', '40'))).to.eql(['ball-finished.glb'])
    expect(modly.generations).to.be.empty
  })
})

describe("make's inputs", () => {
  it('makes one job of each prompt, from flags and from a file as Notepad saves it', async () => {
    const { make, user, tagIn } = await setUpKit()
    await user.write('ideas.txt', Buffer.from('\uFEFFa lamp 2\r\n\r\n  CON \r\na lamp: 2?\r\n', 'utf16le'))
    const results = await make('--prompt', 'Würfel 1', '--prompts-file', 'ideas.txt', '--model', 'kit/dream')
    expect(results.map(({ input }) => input)).to.deep.equal(['Würfel 1', 'a lamp 2', 'CON', 'a lamp: 2?'])
    expect(new Set(namesOf(results)).size).to.equal(4)
    expect(namesOf(results)).to.include.members(['a-lamp-2.glb', 'a-lamp-2-2.glb']).and.not.include('con.glb')
    expect(await tagIn(results[0].out)).to.equal(1)
  })

  it('gives the one prompt to every picture, and to a later node that takes text', async () => {
    const { make, models } = await setUpKit()
    await make('1.png', '2.png', '--prompt', 'golden', '--model', 'kit/edit', '--then', 'kit/shape')
    const received = await models()
    expect(received.filter(({ node }) => node === 'edit').map(({ params }) => params.prompt)).to.deep.equal([
      'golden',
      'golden',
    ])
    expect(received.find(({ node }) => node === 'shape').params).not.to.have.property('prompt')
  })

  it("prefers an earlier node's text to the prompt", async () => {
    const { make, models } = await setUpKit()
    await make('--prompt', 'a cat', '--model', 'tools/expand', '--then', 'kit/dream')
    expect((await models())[0].params.prompt).to.equal('a cat, in detail')
  })

  it("puts a view in the node's own param, or else among the extra pictures in order", async () => {
    const { make, models, read } = await setUpKit()
    const views = ['--view', 'back=3.png', '--view', 'LEFT=2.png']
    await make('1.png', ...views, '--model', 'kit/sides')
    await make('1.png', ...views, '--model', 'kit/many', '--out', 'many.glb')
    const [sides, many] = await models()
    const { left_image_path: left, back_image_path: back } = sides.params
    expect([await read(left), await read(back)]).to.deep.equal([picture(2), picture(3)])
    expect(many.params.extra_image_paths).to.deep.equal([back, left])
    expect([sides.upload, many.upload]).to.deep.equal([sha256(picture(1)), sha256(picture(1))])
  })

  it('gives a process with two inputs the mesh as its file, and the picture as a param', async () => {
    const { make, processes, user } = await setUpKit()
    await make('1.png', '--mesh', 'ball.glb', '--model', 'tools/decal')
    const [{ input, params }] = await processes()
    expect(input.filePath).to.equal(join(user.cwd, 'ball.glb'))
    expect(params.extra_image_paths).to.deep.equal([join(user.cwd, '1.png')])
  })

  it('takes a folder of meshes, and does not take its own results for more inputs', async () => {
    const { make, processes, user } = await setUpKit()
    await user.write('egg.glb', sphereGlb({ tag: 8, subdivisions: 1 }))
    const args = ['.', '--model', 'tools/polish']
    expect(namesOf(await make(...args))).to.deep.equal(['ball-polish.glb', 'egg-polish.glb'])
    expect((await make(...args)).map(({ status }) => status)).to.deep.equal(['skipped', 'skipped'])
    expect(await processes()).to.have.length(2)
  })

  it('takes paths as people type them', async () => {
    const { make, user } = await setUpKit()
    await user.write(join(user.home, 'h.png'), picture(4))
    const typed = [
      '~/h.png',
      pathToFileURL(join(user.cwd, '1.png')).href,
      `"${join(user.cwd, '2.png')}"`,
      '3.p*',
    ]
    const results = await make(
      ...typed,
      '--model',
      'kit/shape',
      '--format',
      'STL',
      '--faces',
      '0.2k',
      '--dry-run',
    )
    expect(namesOf(results)).to.deep.equal(['h.stl', '1.stl', '2.stl', '3.stl'])
  })

  it('chooses the active model, or the only node that fits, or else lists the candidates', async () => {
    const { make, models, refusal } = await setUpKit()
    await make('1.png')
    await make('1.png', '--mesh', 'ball.glb', '--model', 'kit', '--out', 'textured.glb')
    expect((await models()).map(({ node }) => node)).to.deep.equal(['shape', 'texture'])
    expect((await make('--prompt', 'a cat'))[0].model).to.equal('kit/dream')
    expect((await make('--prompt', 'a dog', '--then', 'kit/shape'))[0].model).to.equal('kit/paint')
    const { details, hint } = await refusal(
      '2.png',
      '--out-dir',
      'new',
      '--then',
      'kit/shape',
      '--then',
      'kit/edit',
    )
    expect(details.reason).to.equal('no_active_model')
    expect(hint).to.contain('--model')
  })
})

describe("make's params", () => {
  it('go to the first node that declares them, or to the one that is named', async () => {
    const { make, models, user } = await setUpKit()
    await user.write('params.json', '{"steps": "3"}')
    const chain = ['--model', 'kit/shape', '--then', 'kit/texture', '--then', 'kit/texture']
    await make('1.png', ...chain, '--params-file', 'params.json', '--param', '3:steps=4')
    await make('2.png', ...chain.slice(0, 4), '--param', 'kit/texture:steps=5')
    expect((await models()).map(({ params }) => params.steps)).to.deep.equal([3, 20, 4, 20, 5])
  })

  it("name files from the user's folder, and get no false warning", async () => {
    const { user, models } = await setUpKit()
    for (const args of [
      ['1.png', '--model', 'kit/sides', '--param', 'left_image_path=./2.png'],
      ['2.png', '--model', 'kit/texture', '--param', 'mesh_path=./ball.glb'],
      ['--model', 'kit/dream', '--param', 'prompt=3'],
    ]) {
      const { stderr, code } = await user.run(['make', ...args])
      expect(code, stderr).to.equal(0)
      expect(stderr).not.to.contain('no effect')
    }
    const [sides, texture, dream] = await models()
    expect(sides.params.left_image_path).to.equal(join(user.cwd, '2.png'))
    expect(texture.params.mesh_path).to.equal(join(user.cwd, 'ball.glb'))
    expect(dream.params.prompt).to.equal('3')
  })
})

describe('what make refuses before anything runs', () => {
  const CASES = [
    ['1.png --model kit/sides --param left_image_path=nope.png', 'missing_file', 'nope.png'],
    ['1.png --model kit/texture --param mesh_path=./nope.glb', 'missing_file', 'nope.glb'],
    ['1.png --model kit/sides --view left=nope.png', 'missing_file', 'nope.png'],
    ['1.png --model kit/styled', 'required', '--param style='],
    ['1.png --model kit/rig', 'needs_mesh', 'kit/shape'],
    ['ball.glb --model kit/shape', 'needs_image', 'kit/rig'],
    ['1.png --model kit/texture', 'needs_mesh', '--mesh'],
    ['1.png --model kit/shape --prompt cat', 'wrong_kind', 'kit/edit'],
    ['1.png --model kit/shape --then kit/shap', 'non_canonical_model_id', 'kit/shape'],
    ['1.png --model kit/shape --then kit/splat', 'wrong_kind', 'tools/polish'],
    ['--prompt cat --model kit/paint --then kit/rig', 'needs_mesh', 'kit/shape'],
    ['--prompt cat --model kit/paint --faces 100', 'not_a_mesh', '--then'],
    ['--prompt cat --model kit/film --out cat.png', 'unsupported_format', '.mp4'],
    ['--prompt cat --model kit/paint --out cat.glb', 'unsupported_format', '--then'],
    ['1.png --model kit/splat --format stl', 'not_a_mesh', 'splat'],
    ['1.png --model kit/shape --param kit/rig:steps=2', 'unknown_node', 'kit/shape'],
    ['1.png --model kit', 'ambiguous_node', 'kit/sides'],
  ]

  it('names the cause, and what would fit', async () => {
    const { modly, refusal, user } = await setUpKit()
    const before = await readdir(user.cwd)
    for (const [command, reason, advice] of CASES) {
      const { details, message, hint } = (await refusal(...command.split(' '))) ?? expect.fail(command)
      expect(details.reason, command).to.equal(reason)
      expect(`${message} ${hint}`, command).to.contain(advice)
    }
    expect(modly.generations).to.be.empty
    expect(await readdir(user.cwd)).to.deep.equal(before)
  })

  it('stops a batch at the first result that proves to be no surface, and keeps that result', async () => {
    const { modly, make, refusal, user } = await setUpKit()
    const inputs = Array.from({ length: 12 }, (_, index) => `p${index}.png`)
    for (const [index, name] of inputs.entries()) await user.write(name, picture(index + 10))
    await refusal(...inputs, '--model', 'kit/points', '--faces', '100')
    const spent = modly.generations.length
    expect(spent).to.be.below(inputs.length)
    expect((await make('p0.png', '--model', 'kit/points'))[0]).to.include({ content: 'points' })
    expect(modly.generations).to.have.length(spent)
  })
})
