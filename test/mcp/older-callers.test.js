import { expect } from 'chai'

import { startFakeModly } from '../support/fake-modly.js'
import { createSandbox } from '../support/sandbox.js'

describe('a caller of 0.1.1', () => {
  it('finds value, extension, capability and recipe in the details of an error', async () => {
    const modly = await startFakeModly()
    const { call } = await (
      await createSandbox({ ...modly.env, MODLY_EXPERIMENTAL_RECIPE_EXECUTE: '1' })
    ).connect()
    const detailsOf = async (name, args) => (await call(`modly.${name}`, args)).error.details

    expect(await detailsOf('scene.importMesh', { meshPath: '../a.glb' })).to.include({ value: '../a.glb' })
    expect(await detailsOf('scene.importMesh', { meshPath: 'a.fbx' })).to.include({
      value: 'a.fbx',
      extension: '.fbx',
    })
    const input = { meshPath: 'a.glb', outputPath: 'Out' }
    expect(await detailsOf('capability.execute', { capability: 'mesh-exporter', input })).to.include({
      reason: 'unsupported_output_path_mvp',
      capability: 'mesh-exporter',
      value: 'Out',
    })
    const recipe = 'image_to_mesh_exported'
    const exported = {
      imagePath: 'a.png',
      modelId: 'probe/generate',
      export: { params: { output_path: 'Out' } },
    }
    expect(await detailsOf('recipe.execute', { recipe, input: exported })).to.include({
      field: 'input.export.params.output_path',
      reason: 'unsupported_output_path_mvp',
      recipe,
    })
  })
})
