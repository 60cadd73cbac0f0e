import { createHash } from 'node:crypto'
import { readdir, readFile, stat, symlink } from 'node:fs/promises'
import { join, relative } from 'node:path'

import { expect } from 'chai'
import { parse as parseJsonc } from 'jsonc-parser'
import { parse as parseToml } from 'smol-toml'

import { installClient } from '../../dist/core/agents/clients/install.js'
import { RECEIPT_FORMAT, writeReceipt } from '../../dist/core/agents/clients/receipts.js'
import { uninstallClient } from '../../dist/core/agents/clients/uninstall.js'
import { readRecord } from '../../dist/core/base/system/records.js'
import { contextOf } from '../support/context.js'
import { itWith } from '../support/needs.js'
import { createSandbox, mcpPath, packageRoot } from '../support/sandbox.js'

const WRAPPER = 'tools/modly_mcp/run_server.mjs'
const APP_DATA =
  { win32: 'AppData/Roaming', darwin: 'Library/Application Support' }[process.platform] ?? '.config'

/** Every file and folder below a folder, with each file's text. */
async function snapshot(folder) {
  const entries = {}
  for (const name of await readdir(folder, { recursive: true })) {
    const path = join(folder, name)
    entries[name] = (await stat(path)).isFile() ? await readFile(path, 'utf8') : null
  }
  return entries
}

const read = (box, name) => readFile(join(box.cwd, name), 'utf8')

/** Installs or uninstalls in this process, and gives the data with the warnings. */
async function inProcess(work, box, request) {
  const warnings = []
  const context = contextOf(box)
  const settings = { ...context.settings, packageRoot, version: '0' }
  return {
    ...(await work({ ...context, settings, warn: (warning) => warnings.push(warning) }, request)),
    warnings,
  }
}
const install = (box, client, options) => inProcess(installClient, box, { client, ...options })
const uninstall = (box, client) => inProcess(uninstallClient, box, { client })

const STUDIO = ['--toolsets', 'studio']

describe('modly mcp install', () => {
  const PLACES = [
    ['opencode', 'mcp', 'opencode.json', '.config/opencode/opencode.json'],
    ['codex', 'mcp_servers', '.codex/config.toml', '.codex/config.toml'],
    ['claude-code', 'mcpServers', '.mcp.json', '.claude.json'],
    ['claude-desktop', 'mcpServers', undefined, '.config/Claude/claude_desktop_config.json'],
    ['cursor', 'mcpServers', '.cursor/mcp.json', '.cursor/mcp.json'],
    ['vscode', 'servers', '.vscode/mcp.json', '.config/Code/User/mcp.json'],
    ['gemini', 'mcpServers', '.gemini/settings.json', '.gemini/settings.json'],
  ]
  for (const [client, name, file] of [
    ['opencode', 'OPENCODE_CONFIG_DIR', 'opencode.json'],
    ['opencode', 'XDG_CONFIG_HOME', 'opencode/opencode.json'],
    ['codex', 'CODEX_HOME', 'config.toml'],
    ['claude-code', 'CLAUDE_CONFIG_DIR', '.claude.json'],
    ['vscode', 'VSCODE_PORTABLE', 'user-data/User/mcp.json'],
    ['vscode', 'VSCODE_APPDATA', 'Code/User/mcp.json'],
    ['gemini', 'GEMINI_CLI_HOME', '.gemini/settings.json'],
  ]) {
    it(`follows ${name} for ${client}`, async () => {
      const box = await createSandbox()
      const moved = { ...box, env: { ...box.env, [name]: join(box.root, 'moved') } }
      const { configPath } = await install(moved, client, { scope: 'global', dryRun: true })
      expect(configPath).to.equal(join(box.root, 'moved', file))
    })
  }

  for (const [client, section, projectFile, globalFile] of PLACES) {
    it(`sets up ${client} with a server that starts, and uninstall leaves no trace`, async () => {
      const box = await createSandbox()
      const data = await install(box, client)
      const global = await install(box, client, { scope: 'global', dryRun: true })
      expect(global.configPath).to.equal(join(box.home, globalFile.replace(/^\.config(?=\/C)/, APP_DATA)))
      expect(global.command.slice(0, 2)).to.eql([process.execPath, mcpPath])
      expect(data.configPath).to.equal(projectFile ? join(box.cwd, projectFile) : global.configPath)

      const text = await readFile(data.configPath, 'utf8')
      const { command, args = [] } = (client === 'codex' ? parseToml(text) : JSON.parse(text))[section].modly
      expect([command, args].flat()).to.eql(data.command)
      expect(data.tools).to.include(
        ['cursor', 'claude-desktop'].includes(client) ? 'modly_make' : 'modly.make',
      )
      expect(data.files.some(({ path }) => path.endsWith(join('modly-operator', 'SKILL.md')))).to.equal(
        client !== 'claude-desktop',
      )

      await uninstall(box, client)
      expect(await snapshot(box.cwd)).to.eql({})
      const left = Object.keys(await snapshot(box.home)).map((name) => name.replaceAll('\\', '/'))
      expect(left.filter((name) => projectFile || !`${APP_DATA}/`.startsWith(`${name}/`))).to.eql([])
    })
  }

  it('turns the studio on, unless other tools are asked for', async () => {
    const box = await createSandbox()
    const flagsFor = async (options) =>
      (await install(box, 'gemini', { scope: 'global', dryRun: true, ...options })).command.slice(2)
    expect(await flagsFor({})).to.eql(STUDIO)
    expect(await flagsFor({ toolsets: 'default' })).to.eql([])
    expect(await flagsFor({ lean: true })).to.eql(['--lean'])
    expect(await flagsFor({ lean: true, toolsets: 'mesh' })).to.eql(['--toolsets', 'mesh', '--lean'])
  })

  it('keeps comments and other servers, changes nothing the second time, and is undone to the byte', async () => {
    const box = await createSandbox()
    const original =
      '\uFEFF{\r\n    // mine\r\n    "mcp": {\r\n        "other": {"type": "local"} // keep\r\n    },\r\n}\r\n'
    await box.write('opencode.jsonc', original)
    expect(await box.data(['mcp', 'install', 'opencode', '--dry-run'])).to.include({
      changed: true,
      tools: null,
    })
    expect(await snapshot(box.cwd)).to.eql({ 'opencode.jsonc': original })

    const line = ['mcp', 'install', 'opencode', '--toolsets', 'ops, mesh', '--api-url', 'localhost:9']
    const { command } = await box.data(line)
    expect(command.slice(-4)).to.eql(['--api-url', 'http://127.0.0.1:9', '--toolsets', 'mesh,ops'])
    const installed = await snapshot(box.cwd)
    expect(installed['opencode.jsonc']).to.include('// mine').and.include('// keep')
    expect((await box.data(line)).changed).to.equal(false)
    expect(await snapshot(box.cwd)).to.eql(installed)

    await box.data(['mcp', 'uninstall', 'opencode'])
    expect(await snapshot(box.cwd)).to.eql({ 'opencode.jsonc': original })
    expect((await uninstall(box, 'opencode')).changed).to.equal(false)
  })

  it("keeps the user's own keys in the entry, and names our variables for Codex", async () => {
    const box = await createSandbox()
    await box.write(
      '.codex/config.toml',
      '[mcp_servers.modly]\ncommand = "old"\ntool_timeout_sec = 9\nenv_vars = ["MINE"]\nenabled = false\n',
    )
    const { warnings } = await install(box, 'codex')
    const entry = parseToml(await read(box, '.codex/config.toml')).mcp_servers.modly
    expect(entry).to.include({ command: 'node', tool_timeout_sec: 9, enabled: false })
    expect(entry.env_vars).to.include.members(['MINE', 'MODLY_API_URL', 'MODLY_STATE_DIR', 'MODLY_API_TOKEN'])
    expect(warnings.map(({ code }) => code)).to.eql(['SERVER_DISABLED'])
  })

  it("gives a desktop app the shell's settings, but no secret, and turns UTF-16 into UTF-8", async () => {
    const box = await createSandbox({
      MODLY_API_TOKEN: 'very-private',
      MODLY_PROCESS_URL: 'http://me:very-private@127.0.0.1:9',
    })
    await box.write('.vscode/mcp.json', Buffer.from('\uFEFF{"inputs": ["café"]}', 'utf16le'))
    const { warnings } = await install(box, 'vscode')
    const text = await read(box, '.vscode/mcp.json')
    expect(text).to.not.include('very-private')
    expect(parseJsonc(text).inputs).to.eql(['café'])
    expect(parseJsonc(text).servers.modly.env).to.include({ MODLY_API_URL: box.env.MODLY_API_URL })
    expect(warnings.map(({ code }) => code)).to.eql(['CONFIG_REENCODED'])

    const moved = { ...box, env: { ...box.env, MODLY_API_URL: `${box.env.MODLY_API_URL}/moved` } }
    const again = await install(moved, 'vscode', { dryRun: true })
    expect([again.changed, again.warnings.length]).to.eql([false, 1])
    expect(again.warnings[0].message).to.include('keeps its own MODLY_API_URL')
  })

  it('does not uninstall a remote server that has our name', async () => {
    const box = await createSandbox()
    const original = '{"mcpServers": {"modly": {"url": "http://127.0.0.1:9"}}}'
    await box.write('.mcp.json', original)
    const { changed, warnings } = await uninstall(box, 'claude-code')
    expect([changed, warnings[0].code]).to.eql([false, 'ENTRY_KEPT'])
    expect(await read(box, '.mcp.json')).to.equal(original)
  })

  const UNUSABLE = [
    ['opencode', 'opencode.json', '{\n"mcp": {\n"a": }\n}', 'value expected on line 3'],
    ['opencode', 'opencode.json', '{"mcp": []}', '"mcp" should hold servers'],
    ['claude-code', '.mcp.json', '[]', 'not a JSON object'],
    ['claude-code', '.mcp.json', '{"mcpServers": {"modly": {"url": "http://127.0.0.1:9"}}}', 'remote'],
    ['gemini', '.gemini/settings.json', Buffer.from('{"a": "café"}', 'latin1'), 'neither UTF-8 nor UTF-16'],
    ['codex', '.codex/config.toml', 'a = 1\nb = very-private', 'on line 2'],
    [
      'codex',
      '.codex/config.toml',
      'mcp_servers = { other = { command = "x" } }\n',
      'cannot be edited safely',
    ],
  ]
  for (const [client, name, content, problem] of UNUSABLE) {
    it(`writes nothing when ${name} is unusable: ${problem}`, async () => {
      const box = await createSandbox()
      const path = await box.write(name, content)
      const before = await snapshot(box.cwd)
      const error = await install(box, client).catch((thrown) => thrown)
      expect(error.exitCode).to.equal(7)
      expect(error.message).to.include(path).and.include(problem).and.not.include('very-private')
      expect(await snapshot(box.cwd)).to.eql(before)
    })
  }

  it("renews an older release's skill, keeps an edited file, and leaves a shared wrapper to its last user", async () => {
    const box = await createSandbox()
    const older = await box.write('.claude/skills/modly-operator/SKILL.md', 'older')
    const sha256 = createHash('sha256').update('older').digest('hex')
    await writeReceipt({ settings: box }, { path: older, sha256 })
    const edited = await box.write('.gemini/skills/modly-operator/SKILL.md', 'mine')

    await install(box, 'claude-code')
    expect(await readFile(older, 'utf8')).to.include('name: modly-operator')
    const { warnings } = await install(box, 'gemini')
    expect(warnings[0].message).to.include(edited)

    await uninstall(box, 'claude-code')
    expect(await read(box, WRAPPER)).to.include('--check')
    await uninstall(box, 'gemini')
    const files = Object.entries(await snapshot(box.cwd)).filter(([, text]) => text !== null)
    expect(files).to.eql([[relative(box.cwd, edited), 'mine']])
  })

  itWith('links', 'sh')(
    'names the wrapper so that it starts from any subfolder, unless the config is or was made portable',
    async () => {
      const box = await createSandbox()
      await box.write('node_modules/.bin/other', '')
      await symlink(mcpPath, join(box.cwd, 'node_modules/.bin/modly-mcp'))
      const planned = async () => (await install(box, 'opencode', { dryRun: true })).command
      expect(await planned()).to.eql(['node', join(box.cwd, WRAPPER), ...STUDIO])
      expect((await box.data(['mcp', 'install', 'opencode', '--portable'])).command).to.eql([
        'node',
        WRAPPER,
        ...STUDIO,
      ])
      expect(await planned()).to.eql(['node', WRAPPER, ...STUDIO])
    },
  )

  it("fails with the server's own words when the configured command does not start", async () => {
    const box = await createSandbox()
    await box.write('tools/_tmp/modly_mcp/local.env', 'oops')
    const { code, error, data } = await box.json(['mcp', 'install', 'opencode'])
    expect([code, error.code, data.changed]).to.eql([1, 'MCP_SERVER_FAILED', true])
    expect(error.message).to.include('Line 1 of')
  })

  it('refuses an unknown client, toolset or scope before it writes', async () => {
    const box = await createSandbox()
    const lines = [['emacs'], ['codex', '--toolsets', 'mash'], ['claude-desktop', '--scope', 'project']]
    const outcomes = await Promise.all(lines.map((line) => box.json(['mcp', 'install', ...line])))
    expect(outcomes.map(({ code }) => code)).to.eql([2, 2, 7])
    expect(outcomes[1].error.hint).to.include('Did you mean mesh?')
    expect({ ...(await snapshot(box.cwd)), ...(await snapshot(box.home)) }).to.eql({})
  })

  it('opens a receipt of format 1', async () => {
    const path = join(packageRoot, 'test/fixtures/stored/install-receipt-v1.json')
    expect(await readRecord(path, RECEIPT_FORMAT)).to.eql({
      path: '/home/user/project/opencode.json',
      added: 'file',
    })
  })
})
