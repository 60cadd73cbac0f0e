import { expect } from 'chai'
import * as z from 'zod'

import { jsonObject, positional, text, toggle } from '../../dist/cli/fields.js'
import { parseArgv } from '../../dist/cli/host/parse-argv.js'
import { startFakeModly } from '../support/fake-modly.js'
import { createSandbox } from '../support/sandbox.js'

const shape = {
  id: positional(text('An id.')),
  name: text('A name.').optional(),
  count: z.int().min(1).optional(),
  tag: z.array(z.string()).optional(),
  params: jsonObject('Params.').optional(),
  force: toggle('Force.'),
  format: z.enum(['glb', 'stl']).optional(),
  views: z.array(z.enum(['front', 'top'])).optional(),
}

const parse = (line) => parseArgv(shape, line.split(' ').filter(Boolean), 'sample')

describe('flags', () => {
  const accepted = {
    'x --name=a=b --count=2': { id: 'x', name: 'a=b', count: 2, force: false },
    'x --name a --name b --force --force': { name: 'b', force: true },
    '--tag a x --tag b': { id: 'x', tag: ['a', 'b'] },
    '--params-json {"a":[1]} 007': { id: '007', params: { a: [1] } },
    'x --format STL --views Top --views front': { format: 'stl', views: ['top', 'front'] },
    '-- --force': { id: '--force', force: false },
  }
  for (const [line, input] of Object.entries(accepted)) {
    it(`reads ${line}`, async () => expect((await parse(line)).input).to.deep.include(input))
  }

  const refused = {
    '--force': [2, 'Missing ID'],
    'x y': [2, 'Unexpected argument: y'],
    'x --name': [2, '--name expects a value'],
    'x --name --force': [2, '--name expects a value'],
    'x --nope': [2, 'Unknown flag: --nope'],
    '--force=false': [2, '--force takes no value'],
    'x --format OBJ': [7, '--format must be one of glb, stl, not "OBJ"'],
    'x --name=': [7, '--name may not be empty'],
    'x --count 1.5': [7, '--count must be a whole number, not 1.5'],
    'x --count 0x10': [7, '--count must be a number, not "0x10"'],
    'x --count -1': [7, '--count must be at least 1, not -1'],
    'x --params-json {a:1}': [7, '--params-json is not valid JSON'],
    'x --params-json [1]': [7, '--params-json must be a JSON object'],
  }
  it('reads JSON from the file after an @, as PowerShell 5 saves it', async () => {
    const { write } = await createSandbox()
    const path = await write('my params.json', Buffer.from('\uFEFF{"a": "é"}\r\n', 'utf16le'))
    const read = (word) => parseArgv(shape, ['x', '--params-json', word], 'sample')
    expect((await read(`@${path}`)).input.params).to.eql({ a: 'é' })
    const error = await read(`@${path}.gone`).catch((thrown) => thrown)
    expect([error.exitCode, error.message]).to.eql([7, `There is no file at ${path}.gone.`])
  })

  it('quotes broken JSON on one line', async () => {
    const error = await parseArgv(shape, ['x', '--params-json', '{\n"a":\nNaN\n}'], 'sample').catch(
      (thrown) => thrown,
    )
    expect(error.message).to.match(/^--params-json is not valid JSON: .*NaN.*"\.$/)
  })

  for (const [line, [exit, words]] of Object.entries(refused)) {
    it(`refuses ${line} with exit code ${exit}`, async () => {
      const error = await parse(line).catch((thrown) => thrown)
      expect(error.message).to.contain(words)
      expect(error.exitCode).to.equal(exit)
    })
  }
})

describe('the command line', () => {
  it('takes --json and --api-url anywhere, and prints one indented envelope', async () => {
    const { url } = await startFakeModly()
    const user = await createSandbox()
    const envelope = {
      ok: true,
      data: { modelId: 'probe/other', result: { active: 'probe/other' } },
      meta: { apiUrl: url },
    }
    const lines = [
      `--json --api-url ${url} model switch probe/other`,
      `model --api-url=${url} switch --json probe/other`,
      `--api-url ${user.env.MODLY_API_URL} model switch probe/other --api-url ${url} --json`,
    ]
    for (const line of lines) {
      expect(await user.run(line.split(' '))).to.include({
        code: 0,
        stdout: `${JSON.stringify(envelope, null, 2)}\n`,
        stderr: '',
      })
    }
  })

  it('puts help and the version in the envelope', async () => {
    const user = await createSandbox()
    expect((await user.data(['--version'])).version).to.match(/^\d+\.\d+\.\d+/)
    expect((await user.data(['model'])).help).to.contain('model unload-all')
    expect((await user.data(['model', 'download', '--help'])).help).to.contain('--skip-prefix')
  })

  it('refuses an --api-url that is missing or unusable', async () => {
    const user = await createSandbox()
    expect((await user.json(['health', '--api-url'])).code).to.equal(2)
    expect((await user.json(['health', '--api-url', 'ftp://modly.test'])).code).to.equal(7)
  })

  it('leads its first page with make, and names nothing twice', async () => {
    const { help } = await (await createSandbox()).data(['--help'])
    const names = [...help.matchAll(/^ {2}([a-z][a-z -]*?) {2,}\S/gm)].map(([, name]) => name)
    expect(names[0]).to.equal('make')
    expect(names).to.eql([...new Set(names)])
    expect(help)
      .to.match(/FOR SCRIPTS\n {2}generate /)
      .and.not.contain('MORE')
  })

  it('finds takes for the word seed', async () => {
    const [best] = (await (await createSandbox()).data(['help', 'seed'])).matches
    expect([best.command, best.flags[0]]).to.eql(['make', '--take'])
  })

  it('lists the commands that match words which are no command', async () => {
    const user = await createSandbox()
    const { matches, help } = await user.data(['help', 'simplify'])
    expect(matches.map(({ command }) => command)).to.include.members(['mesh optimize', 'mesh convert'])
    expect(help).to.match(/^ {2}modly mesh convert +\w/m)
    expect((await user.data(['help', 'free', 'the', 'GPU', 'memory'])).matches[0].command).to.equal(
      'model unload-all',
    )
    expect((await user.json(['help', 'xyzzy'])).code).to.equal(2)
    const { code, error } = await user.json(['simplify'])
    expect([code, error.hint.includes('modly mesh optimize')]).to.eql([2, true])
  })

  const typos = {
    'modle list': 'Did you mean `modly model list`?',
    'model swich probe/other': 'Did you mean `modly model switch`?',
    'model unload-all --forse': 'Did you mean --force?',
    'mesh optimize --path a.glb --faces 100': 'Did you mean --target-faces?',
    'mesh convert a.glb b.stl': 'Does b.stl need --out before it?',
    'workflow run lamp': 'Did you mean `modly make --workflow`?',
    'fleet status': 'modly plugins link plugins/fleet',
    'diagnose error.log': 'Does it need --run or --file before it?',
    version: 'Did you mean `modly --version`?',
    '-v': 'Did you mean `modly --version`?',
  }
  for (const [line, suggestion] of Object.entries(typos)) {
    it(`answers "${line}" with a suggestion`, async () => {
      const { code, stderr } = await (await createSandbox()).run(line.split(' '))
      expect(code).to.equal(2)
      expect(stderr)
        .to.match(/^\[INVALID_USAGE\] /)
        .and.to.contain(suggestion)
    })
  }
})
