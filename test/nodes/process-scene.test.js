import { expect } from 'chai'

import { importSceneMesh } from '../../dist/core/modly/scene.js'
import { contextOf } from '../support/context.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { createSandbox } from '../support/sandbox.js'
import { BALL, putBall } from './process-support.js'

async function setUp(options) {
  const modly = await startFakeModly(options)
  await putBall(modly.workspaceDir)
  const user = await createSandbox(modly.env)
  return { modly, user, importMesh: (path) => user.json(['scene', 'import-mesh', path]) }
}

describe('scene import-mesh', () => {
  it('gives only what the bridge sent', async () => {
    const { modly, user, importMesh } = await setUp({ bridge: true })
    const { data } = await importMesh(`/workspace/${BALL}`)
    expect(data).to.have.keys('meshPath', 'url', 'displayName')
    expect(modly.bridge.requests.at(-1).json).to.deep.equal({ mesh_path: BALL })

    modly.bridge.override('POST /scene/import-mesh', () => ({ object_id: 'o1', status_url: '/s', other: 1 }))
    const { call } = await user.connect()
    expect((await call('modly.scene.importMesh', { meshPath: BALL })).data).to.deep.equal({
      objectId: 'o1',
      statusUrl: '/s',
    })
  })

  it('fails closed without a bridge that offers it', async () => {
    for (const bridge of [undefined, { scene: false }]) {
      const { modly, importMesh } = await setUp({ bridge })
      const { code, error } = await importMesh(BALL)
      expect([code, error.code, error.details.capability]).to.deep.equal([
        5,
        'SCENE_IMPORT_UNSUPPORTED',
        'scene-mesh-import',
      ])
      expect(
        [...modly.requests, ...(modly.bridge?.requests ?? [])].map(({ method }) => method),
      ).not.to.include('POST')
    }
  })

  it('refuses a bad path, and a format that the bridge does not list', async () => {
    const { modly, user } = await setUp({ bridge: true })
    modly.bridge.override('GET /automation/capabilities', () => ({
      backend_ready: true,
      scene: { importMesh: { supported: true, extensions: ['GLB', '.fbx'] } },
    }))
    for (const [path, reason] of [
      [' ', 'empty_path'],
      ['../a.glb', 'path_traversal'],
      ['a.fbx', 'unsupported_extension'],
      ['a.stl', 'unsupported_extension'],
    ]) {
      const { exitCode, details } = await importSceneMesh(contextOf(user), path).catch((error) => error)
      expect({ exitCode, ...details }).to.include({ exitCode: 7, field: 'meshPath', reason })
    }
    expect((await importSceneMesh(contextOf(user), BALL)).meshPath).to.equal(BALL)
  })

  it("passes on the bridge's refusals, and never looks in the current folder", async () => {
    const { modly, user, importMesh } = await setUp({ bridge: true })
    await user.write('here.glb', 'x')
    const missing = await importMesh('here.glb')
    expect([missing.code, missing.error.code]).to.deep.equal([4, 'MESH_FILE_NOT_FOUND'])

    const bridgeError = { code: 'RENDERER_UNAVAILABLE', message: 'No window.', retryable: true }
    modly.bridge.override('POST /scene/import-mesh', () => reply(503, { error: bridgeError }))
    const { code, error } = await importMesh(BALL)
    expect([code, error.code, error.details]).to.deep.equal([
      1,
      'SCENE_IMPORT_FAILED',
      { status: 503, bridgeError },
    ])
  })
})
