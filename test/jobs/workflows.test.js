import { existsSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { basename, join } from 'node:path'

import { expect } from 'chai'

import { sha256 } from '../../dist/core/base/text/digest.js'
import { setUpKit, workflow } from '../support/kit.js'
import { picture } from '../support/probe.js'

async function setUp(nodes, paths) {
  const kit = await setUpKit()
  const { user, make, models, processes } = kit
  if (nodes) await user.write('flow.json', workflow(nodes, paths))
  const flags = ['--workflow', 'flow.json', '--out-dir', 'out']
  return {
    ...kit,
    flags,
    run: (...args) => make(...args, ...flags),
    saved: async () => (await shownIn(join(user.cwd, 'out'))).sort(),
    nodesRun: async () => [...(await models()), ...(await processes())].map(({ node }) => node),
  }
}

const PICTURE = ['image', { filePath: '1.png' }]
const SHAPE = ['kit/shape']

const shownIn = async (folder) => (await readdir(folder)).filter((name) => !name.startsWith('.'))

describe('make --workflow', () => {
  it('uses the saved input and params, unless the command gives others', async () => {
    const { run, models, tagIn } = await setUp(
      { pic: PICTURE, gen: ['kit/shape', { seed: 7, hidden: 'x' }], show: ['output'] },
      ['pic > gen > show'],
    )
    await run()
    await run('2.png', '3.png', '--param', 'gen:seed=8', '--param', 'steps=2')
    const [first, second] = await models()
    expect(first.params).to.include({ seed: 7, steps: 20, hidden: 'x', remesh: 'none' })
    expect(second.params).to.include({ seed: 8, steps: 2 })
    for (const tag of [1, 2, 3]) expect(await tagIn(`out/${tag}.glb`)).to.equal(tag)
  })

  it('skips, reuses and finishes as any make does, and shares steps with a chain', async () => {
    const { run, make, nodesRun, read } = await setUp({ pic: PICTURE, gen: SHAPE }, ['pic > gen'])
    await make('1.png', '--model', 'kit/shape')
    expect((await run('--format', 'stl', '--faces', '100'))[0]).to.include({ status: 'done', reused: true })
    expect((await run('--format', 'stl', '--faces', '100'))[0]).to.include({ status: 'skipped' })
    expect((await read('out/1.stl')).readUInt32LE(80)).to.be.within(90, 100)
    expect(await nodesRun()).to.deep.equal(['shape'])
  })

  it('saves every output, exporter and end of a branch, and runs what they share once', async () => {
    const { run, saved, nodesRun, tagIn } = await setUp(
      {
        words: ['text', { text: 'Chair 4' }],
        paint: ['kit/paint'],
        look: ['preview'],
        gen: SHAPE,
        show: ['output'],
        rig: ['kit/rig'],
        stl: ['mesh-exporter/export', { export_format: 'stl' }],
        note: ['stickyNode'],
      },
      ['words > paint > gen > show', 'paint > look', 'gen > rig', 'gen > stl'],
    )
    const [{ outs, input, triangles }] = await run()
    expect([input, triangles]).to.deep.equal(['Chair 4', 320])
    expect(await saved()).to.deep.equal(['chair-4-rig.glb', 'chair-4.glb', 'chair-4.stl'])
    expect(outs.map((out) => basename(out))).to.have.members(await saved())
    expect(await tagIn('out/chair-4-rig.glb')).to.equal(4)
    expect(await nodesRun()).to.deep.equal(['paint', 'shape', 'rig'])
  })

  it('gives a node its pictures by handle, and takes --input where there are several', async () => {
    const { run, refusal, flags, models, read } = await setUp(
      { side: ['image', { filePath: '2.png' }], front: PICTURE, gen: ['kit/many'] },
      ['side > gen:1', 'front > gen:0'],
    )
    expect((await refusal('3.png', ...flags)).hint).to.contain('--input')
    await run('--input', 'side=3.png')
    const [{ upload, params }] = await models()
    expect(upload).to.equal(sha256(picture(1)))
    expect(await Promise.all(params.extra_image_paths.map(read))).to.deep.equal([picture(3)])
  })

  it('replaces the one picture, text and mesh by INPUT, --prompt and --mesh', async () => {
    const { run, models, tagIn } = await setUp(
      {
        pic: ['image'],
        words: ['text'],
        mesh: ['mesh', { source: 'current' }],
        edit: ['kit/edit'],
        tex: ['kit/texture'],
      },
      ['words > edit:0', 'pic > edit:1', 'edit > tex:0', 'mesh > tex:1'],
    )
    await run('2.png', '--prompt', 'golden', '--mesh', 'ball.glb')
    const [edit, texture] = await models()
    expect(edit).to.nested.include({ upload: sha256(picture(2)), 'params.prompt': 'golden' })
    // As in the desktop, text goes on beside a node's result.
    expect(texture.params.prompt).to.equal('golden')
    expect(await tagIn('out/2.glb')).to.equal(9)
  })

  it('falls back on the embedded picture, and never prints it', async () => {
    const embedded = picture(6).toString('base64')
    const { user, flags, tagIn } = await setUp(
      {
        pic: ['image', { filePath: 'C:\\Users\\x\\lamp.png', preview: `data:image/png;base64,${embedded}` }],
        gen: SHAPE,
      },
      ['pic > gen'],
    )
    const outputs = await Promise.all([
      user.run(['make', ...flags]),
      user.run(['workflow', 'show', 'flow.json', '--json']),
    ])
    expect(outputs[0].stderr).to.contain('copy inside the workflow')
    expect(JSON.stringify(outputs)).not.to.contain(embedded.slice(40, 80))
    expect(await tagIn('out/lamp.glb')).to.equal(6)
  })

  it('passes by a disabled node of one kind, and says so', async () => {
    const { user, flags, nodesRun } = await setUp(
      {
        pic: PICTURE,
        gen: SHAPE,
        off: ['kit/rig', {}, { enabled: false }],
        unset: ['gone/node', {}, { enabled: undefined }],
        end: ['tools/polish'],
      },
      ['pic > gen > off > unset > end'],
    )
    const { stderr, code } = await user.run(['make', ...flags])
    expect(code, stderr).to.equal(0)
    expect(stderr).to.contain('kit/rig (off) is disabled')
    expect(await nodesRun()).to.deep.equal(['shape', 'polish'])
  })

  it('runs the old list of blocks, and hand-written files', async () => {
    const { user, run, nodesRun, tagIn } = await setUp()
    const blocks = [
      { id: 'a', extension: 'kit/dream', enabled: true, params: {} },
      { id: 'b', extension: 'kit/rig', enabled: false, params: {} },
    ]
    await user.write('flow.json', JSON.stringify({ id: 'old', input: 'text', blocks }))
    await run('--prompt', '5')
    const nodes = [
      { id: 'in', type: 'imageNode' },
      { id: 'gen', type: 'kit/shape' },
    ]
    await user.write('flow.json', `\uFEFF${JSON.stringify({ nodes, edges: [{ from: 'in', to: 'gen' }] })}`)
    await run('2.png')
    expect(await nodesRun()).to.deep.equal(['dream', 'shape'])
    expect([await tagIn('out/5.glb'), await tagIn('out/2.glb')]).to.deep.equal([5, 2])
  })

  it('writes nowhere but in the workspace and --out-dir, whatever folder was saved', async () => {
    const { user, modly, run, processes, saved } = await setUp()
    const outside = join(user.root, 'outside')
    for (const [index, folder] of [outside, '../outside', '~/outside', 'Mine'].entries()) {
      const nodes = {
        mesh: ['mesh', { filePath: 'ball.glb' }],
        polish: ['tools/polish', { output_dir: folder, steps: index + 1 }],
        stl: ['mesh-exporter/export', { export_format: 'stl', output_path: folder }],
      }
      await user.write('flow.json', workflow(nodes, ['mesh > polish > stl']))
      await run('--force')
    }
    const places = [outside, join(modly.workspaceDir, '..', 'outside'), join(user.home, 'outside')]
    expect(places.filter(existsSync)).to.be.empty
    expect((await processes()).filter(({ params }) => 'output_dir' in params)).to.be.empty
    expect(await shownIn(join(modly.workspaceDir, 'Mine'))).to.have.length(1)
    expect(await saved()).to.deep.equal(['ball.stl'])
  })

  it('lists every problem at once, and starts nothing', async () => {
    const { refusal, flags, modly } = await setUp(
      {
        pic: ['image', { filePath: '/gone/lamp.png' }],
        gen: SHAPE,
        typo: ['kit/shap'],
        odd: ['httpNode'],
        fed: ['kit/rig'],
        a: ['tools/polish'],
        b: ['tools/polish'],
        lonely: ['kit/texture'],
        styled: ['kit/styled'],
      },
      ['pic > gen', 'pic > typo', 'odd > fed', 'gen > a > b > a', 'pic > lonely', 'pic > styled'],
    )
    const { code, details, message } = await refusal(...flags)
    expect(code).to.equal('VALIDATION_ERROR')
    expect(details.problems.map((problem) => `${problem.code} ${problem.node}`)).to.have.members([
      ...['MISSING_INPUT pic', 'CYCLE a', 'UNKNOWN_NODE odd', 'MISSING_EXTENSION typo'],
      ...['NOT_CONNECTED lonely', 'INVALID_PARAM styled'],
    ])
    for (const problem of details.problems) expect(message).to.contain(`${problem.message} ${problem.fix}`)
    expect(modly.generations).to.be.empty
  })
})

describe('loops and waits', () => {
  async function fill(user, folder, names) {
    for (const name of names) await user.write(`${folder}/${name}.png`, picture(Number(name)))
  }

  it('runs a For Each over its folder in natural order, or over INPUT, and what it shares once', async () => {
    const { user, run, saved, tagIn, nodesRun } = await setUp(
      {
        each: ['forEach', { dir: 'in' }],
        words: ['text', { text: 'gold' }],
        more: ['tools/expand'],
        edit: ['kit/edit'],
        gen: SHAPE,
      },
      ['each > edit:1 > gen', 'words > more > edit:0'],
    )
    await fill(user, 'in', ['10', '2'])
    await user.write('in/notes.txt', 'not a picture')
    expect((await run()).map(({ input }) => basename(input))).to.deep.equal(['2.png', '10.png'])
    await run('3.png')
    expect(await saved()).to.deep.equal(['10.glb', '2.glb', '3.glb'])
    for (const tag of [2, 3, 10]) expect(await tagIn(`out/${tag}.glb`)).to.equal(tag)
    expect((await nodesRun()).filter((node) => node === 'expand')).to.have.length(1)
  })

  it('advances two For Each together, and repeats the last file of the shorter', async () => {
    const { user, run, models } = await setUp(
      {
        pics: ['forEach', { dir: 'in' }],
        texts: ['forEach', { dir: 'words', mode: 'text' }],
        edit: ['kit/edit'],
      },
      ['texts > edit:0', 'pics > edit:1'],
    )
    await fill(user, 'in', ['4', '5', '6'])
    await user.write('words/a.txt', 'red')
    await user.write('words/b.md', 'blue')
    await run()
    expect((await models()).map(({ upload, params }) => [upload, params.prompt])).to.deep.equal(
      [
        [4, 'red'],
        [5, 'blue'],
        [6, 'blue'],
      ].map(([tag, text]) => [sha256(picture(tag)), text]),
    )
  })

  it("repeats a While's children and the nodes over it, keeps every pass, and hands on the last", async () => {
    const { run, saved, nodesRun, user, processes } = await setUp(
      {
        pic: PICTURE,
        loop: [
          'while',
          {},
          { iterations: 3.7 },
          { position: { x: 0, y: 500 }, style: { width: 600, height: 300 } },
        ],
        gen: ['kit/shape', {}, {}, { parentId: 'loop' }],
        rig: ['kit/rig', {}, {}, { position: { x: 300, y: 600 } }],
        after: ['tools/polish'],
      },
      ['pic > gen > rig > after'],
    )
    const [{ runIds }] = await run()
    expect((await nodesRun()).sort()).to.deep.equal([
      'polish',
      'rig',
      'rig',
      'rig',
      'shape',
      'shape',
      'shape',
    ])
    expect(await saved()).to.deep.equal(['1-rig-pass-1.glb', '1-rig-pass-2.glb', '1.glb'])
    const { run: last } = await user.data(['workflow-run', 'status', runIds.at(-2)])
    expect(basename((await processes())[0].input.filePath)).to.equal(basename(last.outputUrl))
    expect((await run())[0].status).to.equal('skipped')
  })

  it('continues each Wait, and lets a branch fail without its sibling', async () => {
    const { run, refusal, flags, saved, nodesRun } = await setUp(
      {
        pic: PICTURE,
        gen: SHAPE,
        first: ['wait'],
        rig: ['kit/rig'],
        inner: ['wait'],
        texture: ['kit/texture'],
        second: ['wait'],
        polish: ['tools/polish'],
      },
      ['pic > gen > first > rig > inner > texture:1', 'pic > texture:0', 'gen > second > polish'],
    )
    expect((await refusal(...flags, '--param', 'rig:fail=boom')).message).to.contain('boom')
    expect(await nodesRun()).to.deep.equal(['shape', 'rig', 'polish'])
    expect(await saved()).to.have.length(1)
    await run('--force')
    expect(await nodesRun()).to.deep.equal(['shape', 'rig', 'rig', 'texture', 'polish'])
    expect(await saved()).to.have.length(2)
  })

  it('runs a Wait after a For Each once, on the last file, and keeps every file of the loop', async () => {
    const { user, run, saved, nodesRun } = await setUp(
      { each: ['forEach', { dir: 'in' }], gen: SHAPE, pause: ['wait'], rig: ['kit/rig'] },
      ['each > gen > pause > rig'],
    )
    await fill(user, 'in', ['4', '5'])
    await run()
    expect(await nodesRun()).to.deep.equal(['shape', 'shape', 'rig'])
    expect(await saved()).to.deep.equal(['4.glb', '5-rig.glb', '5.glb'])
  })
})

describe('workflow list and show', () => {
  it('find the saved ones by name or id, with Modly down, and say what each lacks', async () => {
    const { user, modly, refusal } = await setUp()
    const save = (file, nodes, top) =>
      user.write(join(user.userDataDir, 'workflows', file), workflow(nodes, ['pic > gen'], top))
    const lamp = { pic: ['image'], gen: ['kit/shape', { seed: 7 }] }
    await save('old.json', lamp, { id: 'lamp', name: 'Before', updatedAt: '2026-01-01' })
    await save('lamp.json', lamp, { id: 'lamp', name: 'Lamp to STL', updatedAt: '2026-02-01' })
    await save('other.json', { ...lamp, gen: ['gone/node'] }, { id: 'other', name: 'Other' })
    await user.write(join(user.userDataDir, 'workflows', 'broken.json'), '{')
    expect((await user.data(['make', '1.png', '--workflow', 'lamp to stl'])).summary.done).to.equal(1)
    expect((await refusal('1.png', '--workflow', 'Lamp to SLT')).hint).to.contain('Lamp to STL')
    await modly.stop()

    const { workflows } = await user.data(['workflow', 'list'])
    expect(
      workflows.map(({ id, name, runnable, problems }) => [id, name, runnable, problems[0]?.code]),
    ).to.deep.equal([
      ['lamp', 'Lamp to STL', true, undefined],
      ['other', 'Other', false, 'MISSING_EXTENSION'],
    ])
    const { stdout } = await user.run(['workflow', 'show', 'lamp'])
    expect(stdout).to.contain('kit/shape').and.contain('seed')
    expect((await user.run(['workflow', 'show', 'Other'])).stdout).to.contain('gone/node is not installed')
  })
})
