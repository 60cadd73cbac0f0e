import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { installProcess } from '../nodes/process-support.js'
import { isRefined, picture, tagOf, tagOfPicture } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { createSandbox, until } from '../support/sandbox.js'
import { holdOpen } from './support.js'

const COPYING_PROCESS = `import json, os, shutil, sys
request = json.loads(sys.stdin.readline())
out = os.path.join(request["workspaceDir"], "Workflows", "copy-%d.glb" % os.getpid())
os.makedirs(os.path.dirname(out), exist_ok=True)
shutil.copy(request["input"]["filePath"], out)
print(json.dumps({"type": "done", "result": {"filePath": out}}))`

/** A workflow as Modly's editor saves it: a picture, these extensions in a row, and an output. */
function savedWorkflow(name, extensionIds) {
  const nodes = [
    { type: 'imageNode', data: { params: { filePath: 'D:\\Gone\\picture.png' } } },
    ...extensionIds.map((extensionId) => ({ type: 'extensionNode', data: { extensionId, params: {} } })),
    { type: 'outputNode', data: { params: {} } },
  ].map(({ type, data }, index) => ({ id: `n${index}`, type, data: { enabled: true, ...data } }))
  const edges = nodes.slice(1).map(({ id }, index) => ({ source: nodes[index].id, target: id }))
  return JSON.stringify({ id: 'w1', name, nodes, edges })
}

describe('make on Windows', () => {
  it('makes a printable mesh and its preview without Modly', async () => {
    const user = await createSandbox()
    await user.write('my stuhl ü.png', picture(1))
    const finishing = ['--faces', '500', '--printable', '--out', 'out\\stuhl ü.stl', '--preview']
    await user.data(['make', 'my stuhl ü.png', '--model', 'builtin/inflate', ...finishing])

    const stl = await readFile(join(user.cwd, 'out', 'stuhl ü.stl'))
    expect(stl.readUInt32LE(80)).to.be.within(100, 500)
    expect(stl).to.have.length(84 + 50 * stl.readUInt32LE(80))
    expect(await readdir(join(user.cwd, 'out'))).to.eql(['.modly-made', 'stuhl ü.preview.png', 'stuhl ü.stl'])
  })

  it('resumes a killed batch, given by a wildcard and then in another case, and generates nothing twice', async () => {
    const { modly, user } = await setUpRuns()
    const seeds = [1, 2, 3, 4]
    for (const seed of seeds) await user.write(`in/${seed}.png`, picture(seed))
    modly.override('POST /generate/from-image', (_request, usual) => {
      if (modly.generations.length === 2) modly.hold()
      return usual()
    })
    const killed = user.start(['make', 'in\\*.png', '--out-dir', 'out'])
    await until(() => modly.generations.length === 3 || killed.child.exitCode !== null)
    killed.child.kill('SIGKILL')
    expect((await killed.done).signal, killed.output.stderr).to.equal('SIGKILL')
    modly.release()

    const { results } = await user.data(['make', 'IN\\*.PNG', '--out-dir', 'OUT'])
    expect(modly.generations.map(({ image }) => tagOfPicture(image))).to.eql(seeds)
    expect(await Promise.all(results.map(async ({ out }) => tagOf(await readFile(out))))).to.eql(seeds)
    expect(await readdir(join(user.cwd, 'out'))).to.eql([
      '.modly-made',
      ...seeds.map((seed) => `${seed}.glb`),
    ])
  })

  it('runs a saved workflow of two models and a Python process over a folder, once', async () => {
    const { modly, user } = await setUpRuns()
    await installProcess(user, 'copy', { py: COPYING_PROCESS })
    const workflow = savedWorkflow('Lamp to mesh', ['probe/generate', 'probe/refine', 'copy/run'])
    await user.write(join(user.userDataDir, 'workflows', 'w1.json'), workflow)
    for (const seed of [5, 6]) await user.write(`in/${seed}.png`, picture(seed))
    const make = () => user.data(['make', 'in', '--workflow', 'Lamp to mesh', '--out-dir', 'out'])

    const meshes = await Promise.all((await make()).results.map(({ out }) => readFile(out)))
    expect(meshes.map(tagOf)).to.eql([5, 6])
    expect(meshes.every(isRefined)).to.equal(true)
    const { runs } = await user.data(['runs', 'list'])
    expect(runs.filter(({ status }) => status === 'succeeded')).to.have.length(2)
    expect((await make()).summary).to.include({ done: 0, skipped: 2 })
    expect(modly.generations).to.have.length(4)
  })

  it('refuses, before any work, to write over its input in another case or to a place that cannot be', async () => {
    const { modly, user } = await setUpRuns()
    const messages = { 'A.PNG': /input/, 'what?.glb': /does not allow/, 'Q:\\a.glb': /no drive/ }
    for (const [out, message] of Object.entries(messages)) {
      const { error } = await user.json(['make', 'a.png', '--out', out, '--format', 'glb', '--force'])
      expect(error?.message, out).to.match(message)
    }
    expect(await readFile(join(user.cwd, 'a.png'))).to.eql(picture(1))
    expect(modly.generations).to.eql([])
  })

  it('says that another program has the output open, and saves the same mesh once it is closed', async () => {
    const { modly, user } = await setUpRuns()
    const path = await user.write('a.glb', 'older')
    const holder = await holdOpen(path)
    const { error } = await user.json(['make', 'a.png', '--force'])
    expect(`${error.message} ${error.hint}`).to.match(/another program/i)
    expect(await readFile(path, 'utf8')).to.equal('older')

    await holder.end()
    await user.data(['make', 'a.png', '--force'])
    expect(tagOf(await readFile(path))).to.equal(1)
    expect(modly.generations).to.have.length(1)
  })
})
