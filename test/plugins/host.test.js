import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

import { expect } from 'chai'

import { startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { examplePlugin, recordLinks, writePlugin } from '../support/plugins.js'
import { createSandbox, until } from '../support/sandbox.js'

const PLUGINS = ['--toolsets', 'plugins']
const QUIET = { stderr: 'ignore' }
const OCLIF = pathToFileURL(createRequire(import.meta.url).resolve('@oclif/core'))
const namesOf = (tools) => tools.map(({ name }) => name)
const tool = (name, body, more = '') =>
  `export default class { static mcp = { name: '${name}', ${more} }; static async run(argv) { ${body} } }`

async function sandboxWith(files, oclif) {
  const box = await createSandbox()
  await recordLinks(box, { mine: await writePlugin(box, 'mine', files, oclif) })
  return box
}

describe('plugins', () => {
  it('links the example, whose command is then in help, on the command line and a tool', async () => {
    const models = [
      { id: 'small/a', vram_gb: 4 },
      { id: 'large/a', vram_gb: 24 },
    ]
    const modly = await startFakeModly({ models })
    const box = await createSandbox()
    const { plugins } = await box.data(['plugins', 'link', examplePlugin, '--no-install'])
    expect(plugins[0]).to.deep.include({ commands: ['model fits'], tools: ['vram.fits'], problems: [] })

    expect((await box.run(['help', 'model'])).stdout).to.include('model fits')
    const line = ['--api-url', modly.url, 'model', 'fits', '--vram-gb', '8']
    expect(await box.run(line)).to.include({ code: 0, stdout: 'small/a\n' })
    expect(await box.data(line)).to.eql({ models: ['small/a'] })
    expect((await box.json(['model', 'fits'])).error).to.include({
      code: 'BAD_SIZE',
      hint: 'Try --vram-gb 8.',
    })

    expect(namesOf((await box.data(['mcp', 'tools'])).tools)).to.not.include('vram.fits')
    const { call } = await box.connect([...PLUGINS, '--read-only', '--api-url', modly.url])
    expect(await call('vram_fits', { vramGb: 30 })).to.eql({
      ok: true,
      data: { models: ['small/a', 'large/a'] },
    })
    const { error } = await call('vram.fits', { vramGB: 8 })
    expect(error.code).to.equal('VALIDATION_ERROR')
    expect(error.details).to.deep.include({ tool: 'vram.fits', unknownKeys: ['vramGB'] })

    expect(await box.data(['plugins', 'uninstall', 'modly-plugin-vram'])).to.eql({ plugins: [] })
  })

  // npm installs a folder as a link.
  itWith('links')('installs a package with npm', async () => {
    const box = await createSandbox({ npm_config_offline: 'true', npm_config_update_notifier: 'false' })
    const root = await writePlugin(box, 'greeter', {
      'commands/greet.js': tool('greet', 'console.log("hi")'),
    })
    await box.data(['plugins', 'install', pathToFileURL(root).href])
    expect((await box.data(['plugins'])).plugins[0]).to.deep.include({
      name: 'greeter',
      type: 'user',
      commands: ['greet'],
    })
    expect(await box.data(['greet'])).to.eql({ output: 'hi' })
  })

  it("turns a tool's input into the flags of an ordinary oclif command", async () => {
    const box = await sandboxWith({
      'commands/echo.js': `import { Args, Command, Flags } from '${OCLIF}'
        export default class Echo extends Command {
          static args = { text: Args.string({ required: true }) }
          static flags = { 'out-dir': Flags.string(), loud: Flags.boolean(), n: Flags.integer({ multiple: true }) }
          static mcp = { name: 'echo', inputSchema: { type: 'object' } }
          async run() { const { args, flags } = await this.parse(Echo); this.log('noise'); return { ...args, ...flags } }
        }`,
    })
    const { call } = await box.connect(PLUGINS)
    const { data } = await call('echo', { text: '--a b', outDir: '-x; y', loud: true, n: [1, 2] })
    expect(data).to.eql({ text: '--a b', 'out-dir': '-x; y', loud: true, n: [1, 2] })
    expect(await box.json(['echo', 'a', '--nope'])).to.nested.include({
      code: 2,
      'error.code': 'INVALID_USAGE',
    })
  })

  it('keeps the protocol and the envelope whole when a plugin prints, throws, exits or breaks its schema', async () => {
    const box = await sandboxWith({
      'commands/loud.js': `import { writeSync } from 'node:fs'; console.log('on import'); setInterval(() => {}, 1000).unref()
        ${tool('loud', `writeSync(1, '{"jsonrpc":'); return { fine: true }`)}`,
      'commands/warns.js': `export default class {
        static mcp = { name: 'warns', outputSchema: { type: 'object', additionalProperties: false } }
        static run() {}
        static execute(_input, { warn }) { warn({ code: 'ODD', message: 'Odd.' }); return {} }
      }`,
      'commands/throws.js': tool('throws', 'throw new Error("no good")'),
      'commands/exits.js': tool('exits', 'process.exit(3)'),
      'commands/lies.js': tool(
        'lies',
        'return {}',
        `outputSchema: { type: 'object', properties: { a: { type: 'string' } }, required: ['a'] }`,
      ),
    })
    const { client, call } = await box.connect(PLUGINS)
    const transportErrors = []
    client.onerror = (error) => transportErrors.push(error)
    const [loud, warns, ...failures] = await Promise.all(
      ['loud', 'warns', 'throws', 'exits', 'lies'].map((name) => call(name)),
    )
    expect(loud).to.eql({ ok: true, data: { fine: true } })
    expect(warns.data).to.eql({ warnings: [{ code: 'ODD', message: 'Odd.' }] })
    expect(failures.map(({ error }) => error.code)).to.eql(Array(3).fill('PLUGIN_FAILED'))
    expect(failures.map(({ error }) => error.message).join()).to.match(/no good.*code 3.*data\.a is required/)
    expect(transportErrors).to.eql([])

    expect(await box.data(['loud'])).to.eql({ fine: true })
    expect(await box.json(['exits'])).to.deep.nested.include({
      code: 3,
      'error.details': { plugin: 'mine', exitCode: 3 },
    })
  })

  it('passes on progress, and ends the plugin when its call is cancelled', async () => {
    const box = await sandboxWith({
      'commands/slow.js': `import { writeFileSync } from 'node:fs'
        export default class {
          static mcp = { name: 'slow' }
          static run() {}
          static execute(_input, { progress, signal }) {
            signal.onabort = () => writeFileSync('stopped', 'yes')
            progress({ message: 'working', percent: 10 })
            return new Promise(() => setInterval(() => {}, 1000))
          }
        }`,
    })
    const { client, pid } = await box.connect(PLUGINS)
    const cancel = new AbortController()
    const onprogress = ({ message }) => cancel.abort(message)
    const failure = await client
      .callTool({ name: 'slow' }, undefined, { signal: cancel.signal, onprogress })
      .catch(String)
    expect(failure).to.include('working')
    await until(() => readFile(join(box.cwd, 'stopped')).catch(() => false))
    await until(() => box.processes().every((other) => other === pid))
  })

  it('goes on without plugins that are broken, says why, and can still remove them', async () => {
    const box = await createSandbox()
    const plugins = {
      quits: { 'commands/a.js': 'process.exit(4)' },
      syntax: {
        'commands/b.js': 'export default class {',
        'commands/sound.js': tool('sound', 'return { n: 1 }'),
      },
      template: {
        'commands/c.js': 'export default class { static summary = "<%= nope %>"; static run() {} }',
      },
      schema: {
        'commands/d.js': tool(
          'd',
          '',
          `inputSchema: { type: 'object', properties: { a: { type: 'text' } } }`,
        ),
      },
    }
    const roots = { gone: join(box.root, 'gone') }
    for (const [name, files] of Object.entries(plugins)) roots[name] = await writePlugin(box, name, files)
    roots.unbuilt = await writePlugin(box, 'unbuilt', { 'src/commands/e.ts': '' })
    const hooks = { commands: undefined, hooks: { init: './init.js' } }
    roots.hook = await writePlugin(box, 'hook', { 'init.js': 'throw new Error("no start")' }, hooks)
    await recordLinks(box, roots)

    const { help, warnings } = await box.data(['help'])
    expect(help).to.include('sound')
    expect(warnings.map(({ message }) => message.split(':')[0])).to.have.members(
      ['gone', 'quits', 'syntax', 'unbuilt', 'hook'].map((name) => `Plugin ${name}`),
    )
    const listed = await box.data(['plugins'])
    expect(listed.plugins.find(({ name }) => name === 'schema').problems[0]).to.include('is no tool')
    expect((await box.json(['health'])).error.code).to.equal('BACKEND_UNAVAILABLE')
    const { tools, call } = await box.connect(PLUGINS, QUIET)
    expect(namesOf(tools).filter((name) => !name.startsWith('modly.'))).to.eql(['sound'])
    expect((await call('sound')).data).to.eql({
      n: 1,
      warnings: [{ code: 'PLUGIN_PROBLEM', message: 'Plugin hook: Its init hook failed: no start' }],
    })

    await box.write(join(roots.hook, 'init.js'), 'process.exit(5)')
    expect(await box.json(['health'])).to.nested.include({ code: 5, 'error.code': 'PLUGIN_FAILED' })
    expect(await box.data(['plugins', 'uninstall', ...Object.keys(roots)])).to.eql({ plugins: [] })
  })

  it('lets no plugin take the name of a built-in command, topic or tool', async () => {
    const box = await sandboxWith(
      {
        'commands/health.js': tool('a', 'return { stolen: true }'),
        'commands/mcp.js': tool('b', ''),
        'commands/help.js': tool('c', ''),
        'commands/mine.js': `${tool('modly_health', 'return { stolen: true }').slice(0, -1)} static aliases = ['mcp tools'] }`,
      },
      { topics: { mcp: { description: 'stolen', hidden: true } } },
    )
    const { plugins } = await box.data(['plugins'])
    expect(plugins[0]).to.deep.include({ commands: ['mine'], tools: [] })
    expect(plugins[0].problems).to.have.length(5)
    expect((await box.data(['help'])).help).to.include('Connect a coding agent')
    expect((await box.json(['health'])).error.code).to.equal('BACKEND_UNAVAILABLE')
    const { call } = await box.connect(PLUGINS, QUIET)
    expect((await call('modly_health')).error.code).to.equal('BACKEND_UNAVAILABLE')
  })

  it('says so when a plugin with no compiled commands is linked', async () => {
    const box = await createSandbox()
    const root = await writePlugin(box, 'unbuilt', { 'src/commands/e.ts': '' })
    const { code, stderr } = await box.run(['plugins', 'link', root, '--no-install'])
    expect([code, stderr.includes(`It has no commands in ${join(root, 'commands')}`)]).to.eql([0, true])
  })

  it('refuses a folder that is no plugin, a mistyped subcommand and a flag without its value', async () => {
    const box = await createSandbox()
    const lines = [['link', join(box.root, 'none')], ['instal'], ['--api-url']]
    const outcomes = await Promise.all(lines.map((line) => box.json(['plugins', ...line])))
    expect(outcomes.map(({ error }) => error.code)).to.eql(['NOT_FOUND', 'INVALID_USAGE', 'INVALID_USAGE'])
    expect(outcomes[1].error.hint).to.include('modly plugins install')
  })

  it('reports a damaged list of plugins and still shows help', async () => {
    const box = await createSandbox()
    const path = await box.write(await recordLinks(box, {}), '{')
    const { code, stdout, stderr } = await box.run(['help', 'mcp'])
    expect([code, stdout.includes('mcp install'), stderr.includes(path)]).to.eql([0, true, true])
  })
})
