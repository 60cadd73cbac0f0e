import { join } from 'node:path'

import { expect } from 'chai'
import fc from 'fast-check'

import { RULES } from '../../dist/core/ext-dev/rules.js'
import { GENERATOR, meshProcess, model, NODE, SETUP, writeExtension } from './extensions.js'
import { createPlanner, rulesOf } from './planning.js'
import { EXAMPLES, INSTALLED } from './rule-examples.js'

describe('audit rules', () => {
  it('each have examples', () => {
    expect(Object.keys(EXAMPLES)).to.deep.equal(Object.keys(RULES))
  })

  for (const [rule, { fails, passes, env }] of Object.entries(EXAMPLES)) {
    it(`${rule} fires on its failing examples and on no passing one`, async () => {
      const { sandbox, plan } = await createPlanner(env)
      await writeExtension(join(sandbox.userDataDir, 'extensions', 'taken'), INSTALLED)
      expect(Math.min(fails.length, passes.length)).to.be.above(0)
      for (const [index, files] of fails.entries()) {
        const finding = (await plan(files)).findings.find((each) => each.rule === rule)
        expect(finding, `failing example ${index}`).to.include({ severity: RULES[rule].severity })
        expect(`${finding.message} ${finding.fix}`).not.to.match(/undefined|\{\w+\}|\[object/)
      }
      for (const [index, files] of passes.entries()) {
        const result = await plan(files)
        expect(rulesOf(result), `passing example ${index}`).not.to.include(rule)
        expect(rulesOf(result, 'error'), `passing example ${index}`).to.deep.equal([])
      }
    })
  }

  it('find nothing in a sound extension', async () => {
    const { plan } = await createPlanner()
    for (const files of [model(), model({}, { 'setup.py': SETUP }), meshProcess()]) {
      expect((await plan(files)).findings).to.deep.equal([])
    }
  })

  it('give the file, pointer and line of a finding, gravest first', async () => {
    const { plan } = await createPlanner()
    const files = model(
      { version: undefined, type: 'Model', nodes: [{ ...NODE, output: 'video' }] },
      { 'generator.py': GENERATOR.replace(', progress_cb=None, cancel_event=None', '') },
    )
    const places = (await plan(files)).findings.map(({ rule, file, pointer, line }) => [
      rule,
      file,
      pointer,
      line,
    ])
    expect(places).to.deep.equal([
      ['type-unknown', 'manifest.json', '/type', 12],
      ['generator-arguments', 'generator.py', undefined, 8],
      ['node-io-unknown', 'manifest.json', '/nodes/0/output', 9],
      ['details-missing', 'manifest.json', undefined, undefined],
    ])
  })

  it('stop repeating one rule after 25 findings', async () => {
    const { plan } = await createPlanner()
    const { findings } = await plan(model({ nodes: Array(500).fill(NODE) }))
    expect(findings).to.have.length(25)
  })

  it('survive any JSON under any key that they read', async () => {
    const { plan } = await createPlanner()
    const anyUnder = (...keys) =>
      fc.dictionary(fc.constantFrom(...keys), fc.jsonValue({ maxDepth: 2 }), { maxKeys: 4 })
    const shared = ['id', 'type', 'name', 'params_schema', 'param_defaults', '__proto__']
    const parts = fc.tuple(
      anyUnder(
        ...shared,
        'nodes',
        'entry',
        'generator_class',
        'setup',
        'process',
        'metadata',
        'version',
        'author',
      ),
      anyUnder(...shared, 'input', 'inputs', 'output', 'hf_repo'),
      anyUnder('id', 'type', 'default', 'min', 'max', 'options', 'show_if', 'dir_from'),
      fc.constantFrom('int', 'select', 'file-select'),
      fc.constantFrom(model, meshProcess),
      fc.constantFrom('scaffold', 'release-plan'),
    )
    await fc.assert(
      fc.asyncProperty(parts, async ([top, node, param, type, make, planner]) => {
        const nodes = [{ ...NODE, params_schema: [{ id: 'a', type, ...param }], ...node }]
        expect(JSON.stringify(await plan(make({ nodes, ...top }), planner))).not.to.match(
          /\[object |undefined\W(?!,)\w/,
        )
      }),
      { seed: 6, numRuns: 80 },
    )
  })
})
