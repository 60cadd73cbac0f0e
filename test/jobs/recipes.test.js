import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { expect } from 'chai'

import { setUpRuns } from '../support/runs.js'

const input = { imagePath: 'a.png', modelId: 'probe/generate' }

async function setUpRecipes(options) {
  const env = { MODLY_EXPERIMENTAL_RECIPE_EXECUTE: 'Yes', MODLY_RECIPE_WORKFLOW_CATALOG_DIR: 'flows' }
  const fixture = await setUpRuns(options, env)
  const { call } = await fixture.user.connect()
  const execute = (args) => call('modly.recipe.execute', args)

  /** Follows `nextAction` alone. It gives the last data, and the arguments of every call. */
  async function follow(first) {
    const calls = [first]
    let { data } = await execute(first)
    while (data.nextAction.kind === 'poll') {
      await sleep(20)
      calls.push(data.nextAction.input)
      data = (await call(data.nextAction.tool, data.nextAction.input)).data
    }
    return { data, calls }
  }
  const result = ({ outputs }) => readFile(join(fixture.modly.workspaceDir, outputs.meshPath))
  return { ...fixture, call, execute, follow, result }
}

describe('recipes', () => {
  for (const bridge of [false, true]) {
    it(`runs all three to the end ${bridge ? 'with the bridge' : 'on stock Modly'}, each step once`, async () => {
      const { modly, user, execute, follow, result } = await setUpRecipes({ bridge })
      const plain = (await follow({ recipe: 'image_to_mesh', input })).data
      expect(plain).to.deep.include({
        status: 'succeeded',
        runIds: { generate_mesh: modly.generations[0].id },
      })

      const optimize = { params: { target_faces: 500 } }
      const { data: small, calls } = await follow({
        recipe: 'image_to_mesh_optimized',
        input: { ...input, optimize },
      })
      expect(small.steps.map(({ status }) => status)).to.deep.equal(['succeeded', 'succeeded'])
      expect((await user.data(['mesh', 'inspect', small.outputs.meshPath])).triangles).to.be.within(400, 500)
      const repeats = await Promise.all([execute(calls[1]), execute(calls[1])])
      for (const { data } of repeats) expect(data.runIds).to.deep.equal(small.runIds)

      const exported = await follow({
        recipe: 'image_to_mesh_exported',
        input: { ...input, export: { outputFormat: 'stl' } },
      })
      expect((await result(exported.data)).readUInt32LE(80)).to.equal(5120)
      expect(exported.data.limits.exporterMode).to.equal('default_output_only')
      expect((await user.data(['runs', 'list'])).runs).to.have.length(5)
      expect(modly.processRuns).to.have.length(bridge ? 2 : 0)
    })
  }

  it("copies a run's error, and reports a step that cannot start", async () => {
    const { modly, execute, follow } = await setUpRecipes()
    const recipe = 'image_to_mesh_optimized'
    const { data: failed } = await follow({ recipe, input: { ...input, modelParams: { fail: 'It broke' } } })
    expect(failed.steps.map(({ status }) => status)).to.deep.equal(['failed', 'pending'])
    expect(failed.steps[0].error).to.contain('Traceback')

    const options = { resume: { steps: [{ id: 'generate_mesh', status: 'succeeded' }] } }
    const { data: meshless } = await execute({ recipe, input, options })
    expect(meshless).to.nested.include({
      status: 'partial_failed',
      'steps[0].status': 'succeeded',
      'steps[1].error.details.reason': 'missing_required_output',
    })
    await modly.stop()
    expect((await execute({ recipe, input })).data.steps[0].error.code).to.equal('BACKEND_NOT_READY')
  })

  it('starts a step anew when it is handed a mesh that no run is named for', async () => {
    const { execute, follow } = await setUpRecipes()
    const { outputs } = (await follow({ recipe: 'image_to_mesh', input })).data
    const options = { resume: { steps: [{ id: 'generate_mesh', status: 'succeeded', outputs }] } }
    const start = async () =>
      (await execute({ recipe: 'image_to_mesh_exported', input, options })).data.runIds
    expect((await start()).export_mesh).to.not.equal((await start()).export_mesh)
  })

  it('refuses bad arguments before it starts anything', async () => {
    const { modly, execute } = await setUpRecipes()
    const step = { id: 'generate_mesh', status: 'pending' }
    const resume = (...steps) => ({ options: { resume: { steps } } })
    const cases = {
      unknown_recipe: { recipe: 'image_to_mess' },
      required: { input: { imagePath: 'a.png' } },
      unsupported_output_path_mvp: { input: { ...input, export: { outputPath: 'x' } } },
      out_of_range: { input: { ...input, optimize: { params: { target_faces: 1 } } } },
      path_traversal: { input: { ...input, optimize: { outputPath: '../x' } } },
      unknown_step_id: resume({ ...step, id: 'other' }),
      duplicate_step_id: resume(step, step),
      unknown_keys: resume({ ...step, title: 'Generate mesh' }),
    }
    for (const [reason, args] of Object.entries(cases)) {
      const { error } = await execute({ recipe: 'image_to_mesh_optimized', input, ...args })
      expect([error.code, error.details.reason]).to.deep.equal(['VALIDATION_ERROR', reason])
    }
    expect(modly.generations).to.be.empty
  })

  it('is refused without the experimental variable', async () => {
    const { user } = await setUpRuns()
    expect((await user.json(['recipe', 'catalog'])).code).to.equal(2)
    expect((await user.run(['--help'])).stdout).to.not.contain('recipe')
  })
})

describe('derived recipes', () => {
  const node = (extensionId, params = {}, enabled = true) => ({
    type: 'extensionNode',
    data: { extensionId, params, enabled },
  })
  const [model, optimizer] = [
    node('probe/other', { subdivisions: 2, tag: 9 }),
    node('mesh-optimizer/optimize'),
  ]
  const exporter = node('mesh-exporter/export', { export_format: 'stl' })

  function workflow(name, ...middle) {
    const nodes = [{ type: 'imageNode' }, ...middle, { type: 'outputNode' }].map((each, id) => ({
      ...each,
      id: `n${id}`,
    }))
    const edges = nodes.slice(1).map(({ id }, index) => ({ source: nodes[index].id, target: id }))
    return JSON.stringify({ name, nodes, edges })
  }

  it("uses the saved model, params and enabled flags, below the caller's", async () => {
    const { modly, user, call, execute, follow, result } = await setUpRecipes()
    const disabled = node('mesh-optimizer/optimize', {}, false)
    await user.write('flows/a.json', workflow('Recipe My Print / Template', model, disabled, exporter))
    const [recipe] = (await call('modly.recipe.catalog')).data.recipes
    expect(recipe).to.deep.include({
      id: 'workflow/recipe-my-print-template',
      steps: ['generate_mesh', 'export_mesh'],
    })

    const { data, calls } = await follow({
      recipe: recipe.id,
      input: { imagePath: 'a.png', modelParams: { subdivisions: 3 } },
    })
    expect(modly.generations[0]).to.nested.include({ modelId: 'probe/other', 'params.tag': 9 })
    expect((await result(data)).readUInt32LE(80)).to.equal(1280)
    expect(data.limits.allowlisted).to.be.false

    await user.write('flows/a.json', workflow('Recipe My Print / Template', model, optimizer, exporter))
    expect((await execute(calls[1])).error.details.reason).to.equal('derived_recipe_drift')
  })

  it('takes a file whose preview branches off before the last step', async () => {
    const { user, call } = await setUpRecipes()
    const branched = JSON.parse(workflow('Recipe Branch / Template', model, optimizer, exporter))
    branched.edges.at(-1).source = 'n1'
    await user.write('flows/a.json', JSON.stringify(branched))
    const { recipes } = (await call('modly.recipe.catalog')).data
    expect(recipes[0].steps).to.deep.equal(['generate_mesh', 'optimize_mesh', 'export_mesh'])
  })

  it('lists each unusable file with its reason', async () => {
    const { user, call, execute } = await setUpRecipes()
    const looped = JSON.parse(workflow('Recipe Loop / Template', model))
    looped.edges.push({ from: 'n1', to: 'n1' })
    const files = {
      broken: ['{', /not valid JSON/],
      loop: [JSON.stringify(looped), /one chain/],
      name: [workflow('Scratch', model), /name/],
      order: [workflow('Recipe Order / Template', model, exporter, optimizer), /then an optional optimizer/],
      refiner: [workflow('Recipe Refine / Template', node('trellis2/refine')), /takes a picture and a mesh/],
      wait: [workflow('Recipe Wait / Template', model, { type: 'waitNode' }), /waitNode/],
    }
    for (const [name, [text]] of Object.entries(files)) await user.write(`flows/${name}.json`, text)
    const { recipes, skipped } = (await call('modly.recipe.catalog')).data
    expect(recipes).to.be.empty
    Object.values(files).forEach(([, reason], index) => expect(skipped[index].reason).to.match(reason))

    const reasonFor = async (recipe) => (await execute({ recipe, input })).error.details.reason
    expect(await reasonFor('workflow/recipe-order-template')).to.equal('invalid_derived_recipe_step_order')
    expect(await reasonFor('workflow/none')).to.equal('unknown_derived_recipe')
  })
})
