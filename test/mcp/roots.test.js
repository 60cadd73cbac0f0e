import { existsSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

import { Client } from '@modelcontextprotocol/client'
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio'
import { expect } from 'chai'

import { afterTest } from '../support/cleanup.js'
import { picture, sphereGlb } from '../support/probe.js'
import { createSandbox, mcpPath } from '../support/sandbox.js'
import { connectAgent } from './support.js'

const INFLATE = { model: 'builtin/inflate', dryRun: true }

async function connectWithRoots({ cwd, env }, mode, listRoots) {
  const options = { capabilities: { roots: {} }, versionNegotiation: { mode } }
  const client = new Client({ name: 'test', version: '0' }, options)
  client.setRequestHandler('roots/list', () => ({
    roots: listRoots().map((path) => ({ uri: pathToFileURL(path).href })),
  }))
  const args = [mcpPath, '--toolsets', 'studio']
  await client.connect(new StdioClientTransport({ command: process.execPath, args, cwd, env }))
  afterTest(() => client.close())
  return async (name, toolArgs) => (await client.callTool({ name, arguments: toolArgs })).structuredContent
}

describe("the client's root", () => {
  for (const [revision, mode] of [
    ['2025', 'legacy'],
    ['2026', { pin: '2026-07-28' }],
  ]) {
    it(`is where relative paths start, in the revisions of ${revision}`, async () => {
      const user = await createSandbox()
      const project = join(user.home, 'my project')
      await user.write(join(project, 'chair.png'), picture(1))
      await user.write(join(project, 'ball.glb'), sphereGlb({ subdivisions: 1 }))
      let roots = [join(user.home, 'gone'), project]
      const call = await connectWithRoots(user, mode, () => roots)

      const { data } = await call('modly.make', { inputs: ['chair.png'], ...INFLATE })
      expect(data.results[0]).to.include({
        input: join(project, 'chair.png'),
        out: join(project, 'chair.glb'),
      })
      await call('modly.mesh.convert', { mesh: 'ball.glb', out: 'ball.stl' })
      expect([existsSync(join(project, 'ball.stl')), await readdir(user.cwd)]).to.eql([true, []])

      roots = []
      const { error } = await call('modly.make', { inputs: [join(project, 'chair.png')], ...INFLATE })
      expect(error.details.reason).to.equal('absolute_path_required')
    })
  }

  it('is missed by no tool that is given an absolute path, and otherwise nothing is written', async () => {
    const user = await createSandbox()
    const inputs = [await user.write(join(user.home, 'chair.png'), picture(1))]
    const mesh = await user.write(join(user.home, 'ball.glb'), sphereGlb({ subdivisions: 1 }))
    const { call } = await connectAgent(user, ['--toolsets', 'studio,mesh'])
    for (const [name, args] of [
      ['make', { inputs, model: 'builtin/inflate' }],
      ['make', { inputs, model: 'builtin/inflate', out: 'a.glb' }],
      ['make', { inputs, model: 'builtin/inflate', outDir: '..' }],
      ['mesh.convert', { mesh, out: 'a.stl' }],
      ['mesh.preview', { mesh, out: 'a.png' }],
    ]) {
      const { error } = await call(`modly.${name}`, args)
      expect(error.details.reason, name).to.equal('absolute_path_required')
      expect(error.hint).to.include('absolute path')
    }
    const hintFor = async (input) =>
      (await call('modly.make', { inputs: [input], out: '~/a.glb', ...INFLATE })).error.hint
    expect(await hintFor('chair.png')).to.include('absolute path')
    expect(await hintFor(join(user.cwd, 'chair.png'))).to.not.include('absolute path')
    expect((await call('modly.mesh.preview', { mesh, size: 64 })).ok).to.equal(true)
    const { data } = await call('modly.make', { inputs, out: '~/a.glb', ...INFLATE })
    expect(data.results[0].out).to.equal(join(user.home, 'a.glb'))
    expect(await readdir(user.cwd)).to.eql([])
  })
})
