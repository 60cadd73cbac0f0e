// run.js starts this, inside its network namespace.
import { execFile } from 'node:child_process'
import { mkdir, readFile, symlink } from 'node:fs/promises'
import { networkInterfaces } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'

import { expect } from 'chai'

import { startFakeModly } from '../support/fake-modly.js'
import { picture, tagOf } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'
import { startScriptedModel } from './scripted-model.js'

const { CLIENTS_DIR, PACKAGE_DIR } = process.env
if (!CLIENTS_DIR || Object.keys(networkInterfaces()).join() !== 'lo') {
  throw new Error('The clients may run only where there is nothing but loopback. Use `npm run test:clients`.')
}
const OPENCODE = join(CLIENTS_DIR, 'node_modules', `opencode-linux-${process.arch}`, 'bin', 'opencode')
const CODEX = join(CLIENTS_DIR, 'node_modules', '.bin', 'codex')
const MODLY = join(PACKAGE_DIR, 'node_modules', '.bin', 'modly')

/** A git repository that depends on the packed package, with a picture and a Modly. */
async function createProject() {
  const modly = await startFakeModly()
  const box = await createSandbox({
    ...modly.env,
    OPENCODE_DISABLE_AUTOUPDATE: '1',
    OPENCODE_DISABLE_MODELS_FETCH: '1',
    OPENCODE_DISABLE_DEFAULT_PLUGINS: '1',
  })
  await symlink(join(PACKAGE_DIR, 'node_modules'), join(box.cwd, 'node_modules'))
  const subfolder = join(box.cwd, 'assets')
  await mkdir(subfolder)
  async function run(program, args, cwd = box.cwd) {
    const running = promisify(execFile)(program, args, { cwd, env: { ...box.env, PWD: cwd } })
    running.child.stdin.end()
    return (await running).stdout
  }
  await run('git', ['init'])
  return { ...box, modly, subfolder, run, imagePath: await box.write('chair.png', picture(7)) }
}

function* follow(kind, created) {
  let envelope = created
  while (envelope.ok && !envelope.data.meta.terminal)
    envelope = yield [`modly.${kind}.wait`, { runId: created.data.run.runId }]
  expect(envelope.data?.meta.operationState, JSON.stringify(envelope)).to.equal('succeeded')
  return envelope.data.run
}

/** What the operator skill tells a model to do, after one mistake. */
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
  if (outcome instanceof Error) throw outcome
  const path = join(project.modly.workspaceDir, outcome)
  expect(tagOf(await readFile(path))).to.equal(7)
  const { data } = JSON.parse(await project.run(MODLY, ['mesh', 'inspect', path, '--json']))
  expect(data.triangles).to.be.within(400, 500)
  expect(project.modly.generations).to.have.length(1)
  expect(JSON.stringify(requests), 'the skill').to.include('modly-operator')
}

describe('OpenCode', () => {
  it('takes a picture to an optimized mesh', async () => {
    const project = await createProject()
    const model = await startScriptedModel(pictureToOptimizedMesh(project.imagePath))
    const scripted = {
      npm: '@ai-sdk/openai-compatible',
      options: { baseURL: model.url },
      models: { model: {} },
    }
    await project.write('opencode.json', JSON.stringify({ provider: { scripted }, model: 'scripted/model' }))
    await project.run(MODLY, ['mcp', 'install', 'opencode'])
    await project.run(OPENCODE, ['run', 'Make a light mesh of chair.png'])
    await expectOptimizedMesh(project, model)
  })

  for (const scope of ['project', 'global']) {
    it(`connects from a subfolder with the ${scope} config`, async () => {
      const project = await createProject()
      await project.run(MODLY, ['mcp', 'install', 'opencode', '--scope', scope])
      expect(await project.run(OPENCODE, ['mcp', 'list'], project.subfolder)).to.match(/modly.*connected/)
    })
  }
})

describe('Codex', () => {
  const trust = ({ cwd }) => `[projects.${JSON.stringify(cwd)}]\ntrust_level = "trusted"\n`

  for (const scope of ['project', 'global']) {
    it(`takes a picture to an optimized mesh from a subfolder with the ${scope} config`, async () => {
      const project = await createProject()
      const model = await startScriptedModel(pictureToOptimizedMesh(project.imagePath))
      const provider = `[model_providers.scripted]\nname = "scripted"\nbase_url = "${model.url}"\nwire_api = "responses"\n`
      const config = `model = "scripted"\nmodel_provider = "scripted"\n${provider}${trust(project)}`
      await project.write(join(project.home, '.codex', 'config.toml'), config)
      const { data } = JSON.parse(
        await project.run(MODLY, ['mcp', 'install', 'codex', '--scope', scope, '--json']),
      )

      const [{ name, transport }] = JSON.parse(await project.run(CODEX, ['mcp', 'list', '--json']))
      expect([name, transport.command, ...transport.args]).to.eql(['modly', ...data.command])
      await project.run(CODEX, ['exec', 'Make a light mesh of chair.png'], project.subfolder)
      await expectOptimizedMesh(project, model)
    })
  }
})
