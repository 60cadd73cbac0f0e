import { expect } from 'chai'

import { createSandbox } from '../support/sandbox.js'

const named = (text) => text.split(/\s+/).map((name) => `modly.${name}`)
const namesOf = (tools) => tools.map(({ name }) => name)

const READING =
  named(`health capabilities.get model.list model.current model.params ext.errors config.paths.get job.status
  workflowRun.status processRun.status workflowRun.wait processRun.wait capability.plan capability.guide diagnostic.guidance`)
const WRITING =
  named(`workflowRun.createFromImage processRun.create workflowRun.cancel processRun.cancel scene.importMesh
  capability.execute`)
const DEFAULT = [...READING, ...WRITING]
const STUDIO_READING = named(
  'make.wait make.list ext.search nodes.list workflow.list workflow.show mesh.inspect doctor',
)
const STUDIO_WRITING = named(
  'make make.cancel mesh.preview mesh.convert backend.start scene.add model.unloadAll',
)

/** Every schema in a schema, itself included. A union counts as its members, and `{}`, any value, as none. */
function* schemasIn(schema) {
  if (!schema.anyOf && Object.keys(schema).length > 0) yield schema
  const inner = [
    ...Object.values(schema.properties ?? {}),
    ...(schema.anyOf ?? []),
    ...(schema.items ? [schema.items] : []),
  ]
  for (const part of inner) yield* schemasIn(part)
}

describe('the tool catalog', () => {
  it('is 21 tools in under 14,000 bytes by default, and `modly mcp tools` prints the same', async () => {
    const box = await createSandbox()
    const [{ tools }, printed] = await Promise.all([box.connect(), box.data(['mcp', 'tools'])])
    expect(namesOf(tools)).to.have.members(DEFAULT).and.have.length(21)
    const seen = tools.map(({ name, description, inputSchema }) => ({ name, description, inputSchema }))
    expect(Buffer.byteLength(JSON.stringify(seen)))
      .to.equal(printed.bytes)
      .and.be.below(14_000)
    expect(printed.tools).to.eql(tools)
  })

  it('adds toolsets by flag or variable, and the recipes by their variable', async () => {
    const box = await createSandbox()
    const added = async (args, env) =>
      namesOf((await box.connect(args, { env })).tools).filter((name) => !DEFAULT.includes(name))
    const [mesh, ops, planners, recipes] = await Promise.all([
      added(['--toolsets', 'mesh'], { MODLY_MCP_TOOLSETS: 'all' }),
      added([], { MODLY_MCP_TOOLSETS: ' ops, ' }),
      added(['--toolsets=ext-dev']),
      added([], { MODLY_EXPERIMENTAL_RECIPE_EXECUTE: 'Yes' }),
    ])
    expect(mesh).to.have.members(named('mesh.inspect mesh.preview mesh.convert mesh.export'))
    expect(ops).to.have.members(named('doctor runs.list ext.list model.unloadAll'))
    expect(planners).to.have.length(5)
    expect(recipes).to.have.members(named('recipe.execute recipe.catalog'))
  })

  it('has the studio, which a bare server tells of, and which does not hide the variable', async () => {
    const box = await createSandbox()
    const [bare, studio, more] = await Promise.all([
      box.connect(),
      box.connect(['--toolsets', 'studio']),
      box.connect(['--toolsets', 'studio'], { env: { MODLY_MCP_TOOLSETS: 'ops' } }),
    ])
    expect(namesOf(studio.tools)).to.have.members([...DEFAULT, ...STUDIO_READING, ...STUDIO_WRITING])
    expect(namesOf(more.tools)).to.include.members(named('make runs.list'))
    expect(bare.client.getInstructions()).to.include('--toolsets studio')
    expect(studio.client.getInstructions().split('\n')[1]).to.match(/^modly\.make /)
  })

  it('under --lean is at most 12 tools and 20,000 bytes, and names no tool that it lacks', async () => {
    const box = await createSandbox()
    const [{ client, tools }, byVariable] = await Promise.all([
      box.connect(['--lean']),
      box.data(['mcp', 'tools'], { env: { MODLY_MCP_LEAN: '1' } }),
    ])
    expect(tools).to.have.length.at.most(12).and.eql(byVariable.tools)
    expect(Buffer.byteLength(JSON.stringify(tools))).to.be.at.most(20_000)
    const mentioned = (client.getInstructions() + JSON.stringify(tools)).match(/\bmodly(\.[a-zA-Z]+)+/g)
    expect(namesOf(tools)).to.include.members([...new Set(mentioned)])
    const { content } = await client.callTool({ name: 'modly.health' })
    expect(content[0].text).to.include('without --lean')
  })

  it('under --read-only has nothing of the studio that starts work', async () => {
    const box = await createSandbox()
    const listed = async (...args) =>
      namesOf((await box.data(['mcp', 'tools', '--read-only', ...args])).tools)
    const harmless = [...READING, ...STUDIO_READING]
    expect(await listed('--toolsets', 'studio')).to.have.members(harmless)
    expect(harmless).to.include.members(await listed('--lean'))
  })

  it('under --read-only neither lists nor runs a tool that changes anything', async () => {
    const { client, tools } = await (await createSandbox()).connect(['--read-only'])
    expect(namesOf(tools)).to.have.members(READING)
    for (const name of [...WRITING, 'modly_processRun_cancel', 'modly.doctor', 'modly.recipe.catalog']) {
      const { isError, content, structuredContent } = await client.callTool({ name, arguments: {} })
      expect([isError, structuredContent, content[0].text.includes('-32602')], name).to.eql([
        true,
        undefined,
        true,
      ])
    }
  })

  it('keeps every tool within what all clients accept', async () => {
    const box = await createSandbox({ MODLY_EXPERIMENTAL_RECIPE_EXECUTE: '1' })
    const { tools } = await box.data(['mcp', 'tools', '--toolsets', 'all', '--tool-names', 'underscore'])
    expect(new Set(namesOf(tools)).size).to.equal(46)
    for (const { name, title, description, annotations, inputSchema, outputSchema } of tools) {
      expect(name).to.match(/^modly_\w{1,40}$/)
      expect(title, name).to.be.a('string')
      expect(description, name).to.have.length.within(40, 2000)
      expect(annotations, name).to.include.keys(
        'readOnlyHint',
        'destructiveHint',
        'idempotentHint',
        'openWorldHint',
      )
      expect(inputSchema, name).to.include({ type: 'object', additionalProperties: false })
      expect(JSON.stringify(inputSchema), name).to.have.length.below(4096)
      expect(inputSchema, name).to.not.have.any.keys('anyOf', 'oneOf', 'allOf')
      for (const schema of schemasIn(inputSchema)) {
        const types = [schema.type].flat()
        for (const type of types) expect(type, name).to.be.a('string')
        expect(types.includes('array'), name).to.equal('items' in schema)
      }
      expect(outputSchema?.type, name).to.equal(
        /^modly_(mesh_preview|make(?!_list))/.test(name) ? undefined : 'object',
      )
      expect(JSON.stringify([inputSchema, outputSchema]), name).to.not.include('$ref')
    }
  })
})
