import { spawn } from 'node:child_process'
import { chmod, readFile } from 'node:fs/promises'
import { delimiter, dirname, join } from 'node:path'

import { expect } from 'chai'
import fc from 'fast-check'
import { parse as parseToml } from 'smol-toml'

import { findServerIn, parseEnv } from '../../templates/opencode/run_server.mjs'
import { itWith } from '../support/needs.js'
import { createSandbox, packageRoot, until } from '../support/sandbox.js'

const template = (name) => readFile(join(packageRoot, 'templates', name), 'utf8')
const LOCAL_ENV = 'tools/_tmp/modly_mcp/local.env'

/** A repository with the wrapper, and a PATH that holds nothing yet. */
async function createRepository() {
  const box = await createSandbox()
  const wrapper = await box.write('tools/modly_mcp/run_server.mjs', await template('opencode/run_server.mjs'))
  const pathDir = join(box.root, 'global bin')
  function start(...args) {
    const env = { ...box.env, PATH: ['/no/such/folder', pathDir].join(delimiter), COLOUR: 'from the shell' }
    const child = spawn(process.execPath, [wrapper, ...args], { cwd: box.home, env })
    const output = { stdout: '', stderr: '' }
    for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text))
    const done = new Promise((end) => child.on('close', (code) => end({ code, ...output })))
    return { child, output, done }
  }
  async function check(...args) {
    const { code, stdout } = await start('--check', ...args).done
    return { code, ...JSON.parse(stdout) }
  }
  async function addServer(folder, source) {
    const path = await box.write(join(folder, 'modly-mcp'), `#!${process.execPath}\n${source}`)
    await chmod(path, 0o755)
    return path
  }
  return { ...box, wrapper, pathDir, start, check, addServer }
}

describe('run_server.mjs', () => {
  itWith('sh')('prefers the local server to the one on PATH, and that to the fallback', async () => {
    const repo = await createRepository()
    const fallback = [
      '--fallback',
      await repo.write('server.cjs', 'console.log(process.argv.slice(2).join())'),
    ]
    expect((await repo.check(...fallback)).resolution).to.eql({ mode: 'fallback', command: fallback[1] })
    expect((await repo.start(...fallback, 'a', 'b').done).stdout).to.equal('a,b\n')

    const global = await repo.addServer(repo.pathDir, 'console.log("started")')
    expect((await repo.check(...fallback)).resolution).to.eql({ mode: 'global', command: global })

    const local = await repo.addServer('node_modules/.bin', 'console.log("started")')
    const envPath = await repo.write(LOCAL_ENV, 'HF_TOKEN=very-private\n')
    const { message, ...report } = await repo.check()
    expect(message).to.include(local)
    expect(report).to.eql({
      code: 0,
      ok: true,
      repoRoot: repo.cwd,
      scriptFile: repo.wrapper,
      envFile: { path: envPath, exists: true, appliedKeys: ['HF_TOKEN'] },
      resolution: { mode: 'local', command: local },
    })
  })

  itWith('sh')('passes on arguments, input, local.env and the exit code', async () => {
    const repo = await createRepository()
    await repo.addServer(
      'node_modules/.bin',
      `console.log(JSON.stringify([process.argv.slice(2), process.env.COLOUR, require('fs').readFileSync(0, 'utf8')]))
       process.exitCode = 9`,
    )
    await repo.write(LOCAL_ENV, '\uFEFF# mine\r\n\r\n export COLOUR = "$HOME and red" \r\n')
    const { child, done } = repo.start('--toolsets', 'a b; $(c)')
    child.stdin.end('hello')
    const { code, stdout } = await done
    expect(JSON.parse(stdout)).to.eql([['--toolsets', 'a b; $(c)'], '$HOME and red', 'hello'])
    expect(code).to.equal(9)
  })

  for (const signal of ['SIGINT', 'SIGTERM']) {
    itWith('signals')(`passes on ${signal}`, async () => {
      const repo = await createRepository()
      await repo.addServer(
        repo.pathDir,
        `process.on('${signal}', () => process.exit(5)); process.stdin.resume(); console.log('up')`,
      )
      const { child, output, done } = repo.start()
      await until(() => output.stdout)
      child.kill(signal)
      expect((await done).code).to.equal(5)
    })
  }

  it('exits 1 without a server, or on a bad line, which it names without quoting', async () => {
    const repo = await createRepository()
    expect(await repo.check()).to.include({ code: 1, ok: false, resolution: null })
    const missing = await repo.start().done
    expect(missing).to.include({ code: 1, stdout: '' })
    expect(missing.stderr).to.include('Install modly-cli-mcp')

    await repo.write(LOCAL_ENV, 'A=1\nvery-private\n')
    const { code, stderr } = await repo.start().done
    expect(code).to.equal(1)
    expect(stderr).to.include('Line 2 of').and.not.include('very-private')
    expect((await repo.check()).envFile).to.deep.include({ exists: true, appliedKeys: [] })
  })

  it("on Windows runs the script behind npm's or pnpm's .cmd file, so that no shell reads the arguments", async () => {
    const box = await createSandbox()
    const script = join(box.cwd, 'node_modules', 'modly-cli-mcp', 'bin', 'modly-mcp.cjs')
    for (const line of ['"%_prog%"  "%dp0%\\', '"%~dp0\\node.exe"  "%~dp0\\']) {
      const shim = await box.write(
        'node_modules/.bin/modly-mcp.cmd',
        `@ECHO off\r\n${line}..\\modly-cli-mcp\\bin\\modly-mcp.cjs" %*\r\n`,
      )
      expect(findServerIn(dirname(shim), 'win32')).to.eql({ command: shim, argv: [process.execPath, script] })
    }
  })

  it('reads back any variables, however local.env is spelt and saved', () => {
    const space = fc.constantFrom('', ' ', '\t ')
    const variable = fc.record({
      key: fc.stringMatching(/^[A-Za-z_]\w{0,8}$/),
      value: fc.oneof(fc.string({ unit: 'grapheme' }), fc.stringMatching(/^[$#='"\\ a{}]{0,8}$/)),
      quote: fc.constantFrom('', '"', "'"),
      prefix: fc.constantFrom('', 'export ', '# a=b\n', '\n', '  # note\nexport\t'),
      pad: space,
    })
    const encoders = [
      (text) => Buffer.from(text),
      (text) => Buffer.from(`\uFEFF${text}`),
      (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
      (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
    ]
    const spell = ({ key, value, quote, prefix, pad }) => {
      const mark = quote || (value === value.trim() && !/^(["']).*\1$/s.test(value) ? '' : '"')
      return `${prefix}${pad}${key}${pad}=${pad}${mark}${value}${mark}${pad}`
    }
    fc.assert(
      fc.property(
        fc.array(variable),
        fc.constantFrom('\n', '\r\n'),
        fc.constantFrom(...encoders),
        (all, lineEnd, encode) => {
          const text = all.map(spell).join('\n').replaceAll('\n', lineEnd)
          expect([...parseEnv(encode(text))]).to.eql([...new Map(all.map(({ key, value }) => [key, value]))])
        },
      ),
      { seed: 5, numRuns: 300 },
    )
  })

  it('refuses lines that are not KEY=VALUE, and text in a legacy code page', () => {
    for (const line of ['A', '=1', '1A=1', 'A B=1', 'export', 'A=\0']) {
      expect(() => parseEnv(Buffer.from(line)), line).to.throw('Line 1')
    }
    expect(() => parseEnv(Buffer.from('A=café', 'latin1'))).to.throw('Save it as UTF-8')
  })
})

describe('templates', () => {
  it('start the global server or the wrapper, with the studio', async () => {
    const entry = { type: 'local', enabled: true, timeout: 30000 }
    const studio = ['--toolsets', 'studio']
    const $schema = 'https://opencode.ai/config.json'
    expect(JSON.parse(await template('opencode/opencode.json'))).to.eql({
      $schema,
      mcp: { modly: { ...entry, command: ['modly-mcp', ...studio] } },
    })
    expect(JSON.parse(await template('opencode/repo-local.opencode.json'))).to.eql({
      $schema,
      mcp: { modly: { ...entry, command: ['node', 'tools/modly_mcp/run_server.mjs', ...studio] } },
      skills: { paths: ['node_modules/modly-cli-mcp/skills'] },
    })
    const codex = async (name) => parseToml(await template(`codex/${name}.config.toml`)).mcp_servers.modly
    expect(await codex('global')).to.deep.include({ command: 'modly-mcp', args: studio })
    expect(await codex('repo-local')).to.deep.include({
      command: 'node',
      args: ['tools/modly_mcp/run_server.mjs', ...studio],
    })
  })
})
