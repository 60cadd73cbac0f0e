// The default tools, and each scope of `mcp install`. run.js starts this.
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { tagOf } from '../support/probe.js'
import { CODEX, createProject, OPENCODE } from './project.js'

const REQUEST = 'Make a light mesh of chair.png'

function* follow(kind, created) {
  let envelope = created
  while (envelope.ok && !envelope.data.meta.terminal)
    envelope = yield [`modly.${kind}.wait`, { runId: created.data.run.runId }]
  expect(envelope.data?.meta.operationState, JSON.stringify(envelope)).to.equal('succeeded')
  return envelope.data.run
}

/** The run tools, one step at a time, after one mistake. */
function* pictureToOptimizedMesh(imagePath) {
  const mistake = yield ['modly.workflowRun.createFromImage', { imagePath, modelId: 'probe/generat' }]
  const [modelId] = mistake.error.details.suggestions
  const { data } = yield ['modly.model.list', {}]
  expect(data.models.map(({ id }) => id)).to.include(modelId)

  const request = { imagePath, modelId, params: { subdivisions: 4 }, idempotencyKey: 'chair' }
  const { sceneCandidate } = yield* follow(
    'workflowRun',
    yield ['modly.workflowRun.createFromImage', request],
  )
  const optimize = {
    process_id: 'mesh-optimizer/optimize',
    workspace_path: sceneCandidate.workspace_path,
    params: { target_faces: 500 },
  }
  return (yield* follow('processRun', yield ['modly.processRun.create', optimize])).output.workspace_path
}

async function expectOptimizedMesh(project, { outcome, requests }) {
  const path = join(project.modly.workspaceDir, outcome)
  expect(tagOf(await readFile(path))).to.equal(7)
  expect((await project.data(['mesh', 'inspect', path])).triangles).to.be.within(400, 500)
  expect(project.modly.generations).to.have.length(1)
  expect(JSON.stringify(requests), 'the skill').to.include('modly-operator')
}

describe('OpenCode', () => {
  it('takes a picture to an optimized mesh', async () => {
    const project = await createProject()
    await expectOptimizedMesh(
      project,
      await project.ask('opencode', REQUEST, pictureToOptimizedMesh(project.imagePath)),
    )
  })

  for (const scope of ['project', 'global']) {
    it(`connects from a subfolder with the ${scope} config`, async () => {
      const project = await createProject()
      await project.data(['mcp', 'install', 'opencode', '--scope', scope])
      expect(await project.run(OPENCODE, ['mcp', 'list'], { cwd: project.subfolder })).to.match(
        /modly.*connected/,
      )
    })
  }
})

describe('Codex', () => {
  for (const scope of ['project', 'global']) {
    it(`takes a picture to an optimized mesh from a subfolder with the ${scope} config`, async () => {
      const project = await createProject()
      const options = { install: ['--scope', scope], cwd: project.subfolder }
      const model = await project.ask('codex', REQUEST, pictureToOptimizedMesh(project.imagePath), options)
      await expectOptimizedMesh(project, model)

      const [{ name, transport }] = JSON.parse(await project.run(CODEX, ['mcp', 'list', '--json']))
      expect([name, transport.command, ...transport.args]).to.eql(['modly', ...model.command])
    })
  }
})
