import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

import { expect } from 'chai'

import { chooseDefault } from '../../dist/core/jobs/chain/choose.js'
import { NodeCatalog } from '../../dist/core/nodes/catalog.js'
import { publishedNode } from '../../dist/core/nodes/models/published.js'
import { neededKinds } from '../../dist/core/nodes/node.js'
import { modelSignature } from '../../dist/core/nodes/signature.js'
import { contextOf } from '../support/context.js'
import { itWith } from '../support/needs.js'
import { testData } from '../support/sandbox.js'
import { setUpElsewhere } from './support.js'

const withParam = (id, param) => ({ id, params_schema: [{ id: param, type: 'string', default: '' }] })

describe('choosing among the models of a Modly elsewhere', () => {
  /** The first model is the active one. */
  async function choose(kinds, models) {
    const { user } = await setUpElsewhere({ models: models.map((id) => (id.id ? id : { id })) })
    const context = contextOf(user)
    return chooseDefault(
      context,
      new NodeCatalog(context),
      { available: kinds, used: kinds },
      { later: [], usual: [] },
    ).catch((error) => error.details.reason)
  }

  for (const [why, kinds, models, chosen] of [
    ['a published refiner', ['image'], ['triposplat/projection', 'triposg/generate'], 'triposg/generate'],
    ['a published remesher', ['image'], ['meshanythingv2/generate', 'a/make'], 'a/make'],
    ["a refiner's name", ['image'], ['a/refine', 'a/textured-mesh'], 'a/textured-mesh'],
    ['a mesh param', ['image'], [withParam('a/finish', 'mesh_path'), 'a/make'], 'a/make'],
    ['a prompt param', ['image'], [withParam('a/draw', 'prompt'), 'a/make'], 'a/make'],
    ['a prompt param, for a prompt', ['text'], ['a/make', withParam('a/draw', 'prompt')], 'a/draw'],
    ['the only model, whose prompt may be optional', ['image'], [withParam('a/make', 'prompt')], 'a/make'],
    ["a refiner's name, for a picture and a mesh", ['image', 'mesh'], ['a/make', 'a/refine'], 'a/refine'],
    ['nothing, with only a refiner', ['image'], ['a/refine'], 'no_active_model'],
    ['nothing, with two that fit', ['image'], ['a/refine', 'a/make', 'b/make'], 'no_active_model'],
  ]) {
    it(`goes by ${why}`, async () => {
      expect(await choose(kinds, models)).to.equal(chosen)
    })
  }

  itWith('data')('agrees with the published manifests', () => {
    const folder = testData('manifests')
    let compared = 0
    for (const name of readdirSync(folder).filter((entry) => entry.includes('__'))) {
      const text = readFileSync(join(folder, name, 'manifest.json'), 'utf8')
      const { id, nodes = [] } = JSON.parse(text.replace(/^\uFEFF/, ''))
      for (const node of nodes.filter((candidate) => publishedNode(`${id}/${candidate.id}`))) {
        const [ours, theirs] = [publishedNode(`${id}/${node.id}`), node].map((declared) =>
          modelSignature(declared, node.params_schema),
        )
        const label = `${id}/${node.id}`
        expect(ours.gives, label).to.equal(theirs.gives)
        // A manifest that leaves a picture or a prompt open says less than the table does.
        if (neededKinds(theirs).length > 0)
          expect(neededKinds(ours), label).to.have.members(neededKinds(theirs))
        compared++
      }
    }
    expect(compared).to.be.above(40)
  })
})
