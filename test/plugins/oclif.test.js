// Plugins written as oclif's own documentation describes.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

import { Command } from '@oclif/core'
import { expect } from 'chai'

import Health from '../../dist/commands/health.js'
import { startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { recordLinks, writePlugin } from '../support/plugins.js'
import { picture } from '../support/probe.js'
import { createSandbox, packageRoot, until } from '../support/sandbox.js'

const OCLIF = pathToFileURL(createRequire(import.meta.url).resolve('@oclif/core'))
const EVENTS = ['init', 'prerun', 'postrun', 'command_not_found', 'finally']

const command = (body, statics = '') => `import { Command } from '${OCLIF}'
  export default class extends Command {
    static enableJsonFlag = true
    ${statics}
    async run() { await this.parse(); ${body} }
  }`

async function setUp(files, oclif) {
  const modly = await startFakeModly()
  const box = await createSandbox(modly.env)
  await recordLinks(box, { mine: await writePlugin(box, 'mine', files, oclif) })
  return { modly, box }
}

describe('an oclif plugin', () => {
  it('finds that built-in commands are oclif commands', () => {
    expect(Health.prototype).to.be.instanceOf(Command)
  })

  it('has all five hooks called, around built-in commands too', async () => {
    const hook = (event) => `export default function ({ id, Command, result, error }) {
      this.log(['${event}', id ?? Command?.id, result?.status, error?.code].filter(Boolean).join(' '))
    }`
    const modly = await startFakeModly()
    const box = await createSandbox(modly.env)
    const files = Object.fromEntries(EVENTS.map((event) => [`${event}.js`, hook(event)]))
    const hooks = Object.fromEntries(EVENTS.map((event) => [event, `./${event}.js`]))
    const root = await writePlugin(
      box,
      'hooks',
      { ...files, 'commands/hi.js': command('this.log("hi")') },
      { hooks },
    )
    await box.data(['plugins', 'link', root, '--no-install'])
    const seen = async (...args) => (await box.run(args)).stdout.trim().split('\n')

    expect(await seen('hi')).to.eql(['init hi', 'prerun hi', 'hi', 'postrun hi', 'finally hi'])
    expect(await seen('no', 'such')).to.eql(['init no:such', 'command_not_found no:such', 'finally no:such'])
    expect(await seen('job', 'status', 'x')).to.eql([
      'init job:status',
      'prerun job:status',
      'finally job:status NOT_FOUND',
    ])
    expect(await box.json(['health'])).to.deep.include({
      data: { status: 'ok' },
      stderr: 'init health\nprerun health\npostrun health ok\nfinally health\n',
    })
  })

  it('can refuse a built-in command from a hook', async () => {
    const refuse = `export default function () { this.error('Not today.', { exit: 9 }) }`
    const { box } = await setUp({ 'no.js': refuse }, { commands: undefined, hooks: { prerun: './no.js' } })
    expect(await box.json(['health'])).to.nested.include({ code: 9, 'error.message': 'Not today.' })
  })

  it('works as @oclif/plugin-not-found', async () => {
    const box = await createSandbox()
    const root = join(packageRoot, 'node_modules', '@oclif', 'plugin-not-found')
    expect((await box.data(['plugins', 'link', root, '--no-install'])).plugins[0].problems).to.eql([])
    const { code, stderr } = await box.run(['helth'])
    expect([code, stderr.includes('helth is not a modly command')]).to.eql([127, true])
    // With CI set, the plugin colours its words even for a pipe.
    expect(await box.json(['helth'], { env: { CI: 'true' } })).to.nested.include({
      code: 127,
      'error.code': 'INVALID_USAGE',
      'error.message': 'Run modly help for a list of available commands.',
    })
  })

  it('has its colours kept out of the envelope', async () => {
    const red = (text) => JSON.stringify(`\x1b[31m${text}\x1b[39m`)
    const { box } = await setUp(
      {
        'commands/fail.js': command(`this.error(${red('No.')}, { suggestions: [${red('Say yes.')}] })`),
        'init.js': `export default function () { throw new Error(${red('Oops.')}) }`,
      },
      { hooks: { init: './init.js' } },
    )
    expect((await box.json(['fail'])).error).to.include({ message: 'No.', hint: 'Say yes.' })
    expect((await box.data(['health'])).warnings[0].message).to.match(/hook failed: Oops\.$/)
  })

  it('chooses its exit code, and sees --json', async () => {
    const { box } = await setUp({
      'commands/leave.js': command('this.exit(42)'),
      'commands/done.js': command('this.exit(0)'),
      'commands/fail.js': command(`this.error('No.', { code: 'NOPE', exit: 9, suggestions: ['Say yes.'] })`),
      'commands/mode.js': command('this.log("as text"); return { isJson: this.jsonEnabled() }'),
    })
    expect(await box.run(['leave'])).to.include({ code: 42, stdout: '', stderr: '' })
    expect(await box.json(['leave'])).to.include({ code: 42, ok: false })
    expect(await box.json(['done'])).to.include({ code: 0, ok: true })
    const error = { code: 'NOPE', message: 'No.', hint: 'Say yes.' }
    expect(await box.json(['fail'])).to.deep.include({ code: 9, error, stderr: '' })
    expect(await box.run(['mode'])).to.include({ code: 0, stdout: 'as text\n' })
    expect(await box.json(['mode'])).to.deep.include({ data: { isJson: true }, stderr: '' })
  })

  it('gets the data and the errors of the built-in commands that it runs', async () => {
    const body = `const { models } = await this.config.runCommand('model:list')
      const failure = await this.config.runCommand('job:status', ['x']).catch((error) => error)
      await this.config.runCommand('health', ['--json'])
      return { first: models[0].id, code: failure.code }`
    const { box } = await setUp({ 'commands/both.js': command(body, `static mcp = { name: 'both' }`) })
    const data = { first: 'probe/generate', code: 'NOT_FOUND' }
    expect(await box.json(['both'])).to.deep.include({ code: 0, data, stderr: '' })
    expect(await box.run(['both'])).to.eql(await box.run(['model', 'list']))
    expect((await (await box.connect(['--toolsets', 'plugins'])).call('both')).data).to.eql(data)
  })

  it('can run a built-in command with its own signal and progress', async () => {
    const body = `const Make = await this.config.findCommand('make').load()
      const stop = new AbortController()
      const options = { signal: stop.signal, progress: () => stop.abort() }
      return { code: await Make.runWith(['a.png', '--model', 'probe/generate'], options).catch(({ code }) => code) }`
    const { modly, box } = await setUp({ 'commands/own.js': command(body) })
    modly.hold()
    await box.write('a.png', picture(1))
    expect(await box.json(['own'])).to.deep.include({ data: { code: 'INTERRUPTED' }, stderr: '' })
  })

  it('brings the plugins that it lists', async () => {
    const { box } = await setUp({
      'package.json': JSON.stringify({
        name: 'mine',
        version: '1.0.0',
        dependencies: { 'kit-a': '1' },
        oclif: { plugins: ['kit-*'] },
      }),
      'node_modules/kit-a/package.json': JSON.stringify({
        name: 'kit-a',
        version: '1.0.0',
        type: 'module',
        main: 'commands/a.js',
        oclif: { commands: './commands' },
      }),
      'node_modules/kit-a/commands/a.js': command('return { from: "kit-a" }'),
    })
    expect(await box.data(['a'])).to.eql({ from: 'kit-a' })
  })

  describe('under Ctrl-C', () => {
    const WAIT = `setInterval(() => {}, 1000); console.error('ready'); await new Promise((resolve) => {`
    const files = {
      'commands/deaf.js': command(`${WAIT} })`),
      'commands/tidy.js': command(`let signals = 0
        const stopped = new Promise((resolve) => process.on('SIGINT', () => resolve(++signals)))
        ${WAIT} stopped.then(() => setTimeout(resolve, 300)) })
        const { status } = await this.config.runCommand('health', ['--json'])
        return { signals, status }`),
      'commands/stubborn.js': command(`process.on('SIGINT', () => console.error('no')); ${WAIT} })`),
    }
    async function startWaiting(args) {
      const { box } = await setUp(files)
      const running = box.start(args, { detached: true })
      await until(() => running.output.stderr.includes('ready'))
      return { box, ...running }
    }

    for (const args of [['deaf'], ['deaf', '--json']]) {
      itWith('signals')(`ends \`${args.join(' ')}\`, which does not listen, at once`, async () => {
        const { child, done } = await startWaiting(args)
        child.kill('SIGINT')
        expect((await done).code).to.equal(130)
      })
    }

    for (const [target, sign] of Object.entries({ process: 1, 'process group': -1 })) {
      itWith('signals')(
        `hears one signal to its ${target} once, tidies up and gives its result`,
        async () => {
          const { child, done } = await startWaiting(['tidy', '--json'])
          process.kill(sign * child.pid, 'SIGINT')
          const { code, stdout } = await done
          expect([code, JSON.parse(stdout).data]).to.eql([0, { signals: 1, status: 'ok' }])
        },
      )
    }

    itWith('signals')('is ended by a second one, with nothing left behind', async () => {
      const { box, child, output, done } = await startWaiting(['stubborn', '--json'])
      child.kill('SIGINT')
      await until(() => output.stderr.includes('no'))
      child.kill('SIGINT')
      expect(JSON.parse((await done).stdout).error.code).to.equal('INTERRUPTED')
      await until(() => box.processes().length === 0)
    })
  })
})
