import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import Ajv from 'ajv'
import { expect } from 'chai'

import { describeWith } from '../support/needs.js'
import { packageRoot, testData } from '../support/sandbox.js'
import { GENERATOR, MANIFEST, meshProcess, model, NODE } from './extensions.js'
import { createPlanner, rulesOf } from './planning.js'

const folder = testData('manifests')
const read = (...path) => readFileSync(join(folder, ...path))
const schema = JSON.parse(readFileSync(join(packageRoot, 'schemas', 'manifest.schema.json'), 'utf8'))
const validator = () => new Ajv({ strict: true }).compile(schema)

describe('the JSON Schema of manifest.json', () => {
  it('admits sound manifests, with any further keys', () => {
    const validate = validator()
    for (const files of [model({ homepage: 'x' }), meshProcess()]) {
      expect(validate(JSON.parse(files['manifest.json']))).to.equal(true)
    }
  })

  it('refuses what Modly refuses, and malformed params', () => {
    const validate = validator()
    const changes = [
      { id: undefined },
      { id: 'My Cube' },
      { type: 'Model' },
      { generator_class: undefined },
      { nodes: [] },
      { nodes: [{ name: 'No id' }] },
      { nodes: [{ ...NODE, params_schema: [{ type: 'int' }] }] },
      { params_schema: [{ id: 'a', type: 'select', options: ['x'] }] },
    ]
    for (const change of changes)
      expect(validate({ ...MANIFEST, ...change }), Object.keys(change)[0]).to.equal(false)
  })
})

describeWith('data')('real manifests', () => {
  const index = () => JSON.parse(read('index.json'))

  it('all get the right bucket and no error', async () => {
    const { plan } = await createPlanner()
    expect(index()).to.have.length(44)
    for (const { dir, type, hasProcessKey, hasSetupKey } of index()) {
      const manifest = read(dir, 'manifest.json')
      // Only the names of the other files are known, so they are empty but for the class.
      const names = String(read(dir, 'files.txt')).split('\n').filter(Boolean)
      const files = { ...Object.fromEntries(names.map((name) => [name, ''])), 'manifest.json': manifest }
      if (names.includes('generator.py'))
        files['generator.py'] = GENERATOR.replace('CubeGenerator', JSON.parse(manifest).generator_class)

      const result = await plan(files)
      const modelBucket = hasSetupKey ? 'model-managed-setup' : 'model-simple'
      expect(result.bucket, dir).to.equal(
        type === 'process' || hasProcessKey ? 'process-extension' : modelBucket,
      )
      expect(rulesOf(result, 'error'), dir).to.deep.equal([])
    }
  })

  it('all pass the JSON Schema', () => {
    const validate = validator()
    for (const { dir } of index()) {
      validate(JSON.parse(read(dir, 'manifest.json')))
      expect(validate.errors, dir).to.equal(null)
    }
  })
})
