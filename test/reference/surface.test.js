import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import { expect } from 'chai'

import { describeSurface, extendSnapshot, findBreaks, readSnapshot } from '../../scripts/surface.js'
import { createSandbox, packageRoot } from '../support/sandbox.js'

const readManifest = () => JSON.parse(readFileSync(join(packageRoot, 'oclif.manifest.json'), 'utf8'))

/** The surface after a change to the manifest's commands. */
function surfaceAfter(change) {
  const manifest = readManifest()
  change(manifest.commands)
  return describeSurface(manifest)
}

const TOOL = 'tool modly.workflowRun.wait'
const waitArguments = (commands) => commands['workflow-run:wait'].mcp.inputSchema
const newFlag = (required) => ({ name: 'new', type: 'option', required })
const object = (properties) => ({ type: 'object', properties, required: Object.keys(properties) })

// prettier-ignore
const BREAKS = {
  'modly job wait is gone': (commands) => delete commands['job:wait'],
  'modly job wait: --timeout-ms is gone': (commands) => delete commands['job:wait'].flags['timeout-ms'],
  'modly job wait: --timeout-ms was optional number and is required number': (commands) => (commands['job:wait'].flags['timeout-ms'].required = true),
  'modly make: --params-json was optional json or @file and is optional json': (commands) => (commands.make.flags['params-json'].helpValue = '<json>'),
  'modly job wait: --new is new and required': (commands) => (commands['job:wait'].flags.new = newFlag(true)),
  'modly job wait: argument 1 is gone': (commands) => (commands['job:wait'].args = {}),
  'modly health: argument 1 is new and required': (commands) => (commands.health.args.new = { required: true }),
  'modly health: result status is gone': (commands) => (commands.health.outputKeys = []),
  'modly generate from-image: --remesh=quad is gone': (commands) => commands['generate:from-image'].flags.remesh.options.shift(),
  'tool modly.health is gone': (commands) => (commands.health.mcp.name = 'modly.status'),
  'tool modly.health: in toolset was default and is ops': (commands) => (commands.health.mcp.toolset = 'ops'),
  [`${TOOL}: runId was required string and is required integer`]: (commands) => (waitArguments(commands).properties.runId.type = 'integer'),
  [`${TOOL}: new is new and required`]: (commands) => {
    waitArguments(commands).properties.new = { type: 'string' }
    waitArguments(commands).required.push('new')
  },
}

/** A plugin's descriptor with the promised keys that `isWanted`, and `flag` for each boolean. */
function descriptorOf(promised, { name, flag, isWanted = () => true }) {
  const descriptor = {}
  for (const [path, fact] of Object.entries(promised).filter(([, value]) => isWanted(value))) {
    const values = { string: name, boolean: flag, object: {}, schema: object({ [path]: { type: 'string' } }) }
    const [key, inner] = path.split('.')
    ;(inner ? descriptor[key] : descriptor)[inner ?? key] = values[fact.split(' ')[1]]
  }
  return descriptor
}

async function listPluginTools(descriptors) {
  const { cwd, data, write, connect } = await createSandbox()
  const oclif = { commands: './commands' }
  await write(
    'plugin/package.json',
    JSON.stringify({ name: 'old-plugin', version: '1.0.0', type: 'module', oclif }),
  )
  for (const mcp of descriptors) {
    await write(
      `plugin/commands/${mcp.name}.js`,
      `export default class { static mcp = ${JSON.stringify(mcp)}; static run() {} }`,
    )
  }
  await data(['plugins', 'link', join(cwd, 'plugin'), '--no-install'])
  return (await connect(['--toolsets', 'plugins'])).tools
}

describe('the public surface', () => {
  const today = () => describeSurface(readManifest())

  it('keeps every promise in test/surface.json', async () => {
    const snapshot = await readSnapshot()
    expect(snapshot).to.include.keys(
      'modly health',
      'modly-mcp',
      'error codes',
      'variables',
      'plugin descriptor',
    )
    expect(
      findBreaks(snapshot, today()).join('\n'),
      'Undo this, or edit the snapshot for a major release',
    ).to.equal('')
  })

  it("reads every promised key of a plugin's descriptor, and demands no other", async () => {
    const promised = (await readSnapshot())['plugin descriptor']
    const full = [true, false].map((flag) => descriptorOf(promised, { name: `all-${flag}`, flag }))
    const least = descriptorOf(promised, { name: 'least', isWanted: (fact) => fact.startsWith('required') })
    const tools = await listPluginTools([...full, least])
    expect(tools.map(({ name }) => name)).to.include('least')
    for (const { annotations, inputSchema, outputSchema, ...texts } of full) {
      const tool = tools.find(({ name }) => name === texts.name)
      expect(tool).to.include(texts)
      expect(tool.annotations).to.include(annotations)
      expect(tool.inputSchema).to.deep.include(inputSchema)
      expect(tool.outputSchema.properties.data.properties).to.deep.equal(outputSchema.properties)
    }
  })

  for (const [message, change] of Object.entries(BREAKS)) {
    it(`notices, even after generating, that ${message}`, () => {
      const changed = surfaceAfter(change)
      expect(findBreaks(extendSnapshot(today(), changed), changed)).to.deep.equal([message])
    })
  }

  it('notices a changed exit code, and a lost variable, server option or descriptor key', () => {
    const changed = today()
    changed['error codes'].TIMEOUT = 'exit 1'
    delete changed.variables.MODLY_API_URL
    delete changed['modly-mcp']['--read-only']
    delete changed['plugin descriptor'].description
    expect(findBreaks(extendSnapshot(today(), changed), changed)).to.deep.equal([
      'error codes: TIMEOUT was exit 6 and is exit 1',
      'modly-mcp: --read-only is gone',
      'plugin descriptor: description is gone',
      'variables: MODLY_API_URL is gone',
    ])
  })

  it('takes in additions that old callers can ignore, and then holds to them', () => {
    const grown = surfaceAfter((commands) => {
      commands['job:wait'].flags.new = newFlag(false)
      commands.new = { id: 'new', args: {}, flags: { new: newFlag(true) }, outputKeys: [] }
      waitArguments(commands).properties.options = object({ a: { type: 'string' } })
    })
    expect(findBreaks(today(), grown)).to.deep.equal([])
    const snapshot = extendSnapshot(today(), grown)
    expect(snapshot).to.deep.equal(grown)

    const stricter = { ...grown, [TOOL]: { ...grown[TOOL], 'options.b': 'required string' } }
    expect(findBreaks(snapshot, stricter)).to.deep.equal([`${TOOL}: options.b is new and required`])
  })
})
