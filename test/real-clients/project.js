// A user's project, and how each real client is pointed at a scripted model in it. All keys are dummies.
import { execFile } from 'node:child_process'
import { mkdir, symlink } from 'node:fs/promises'
import { networkInterfaces } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'

import { startFakeModly } from '../support/fake-modly.js'
import { userOf } from '../support/kit.js'
import { picture } from '../support/probe.js'
import { startScriptedModel } from './scripted-model.js'

const { CLIENTS_DIR, PACKAGE_DIR } = process.env
if (!CLIENTS_DIR || Object.keys(networkInterfaces()).join() !== 'lo') {
  throw new Error('The clients may run only where there is nothing but loopback. Use `npm run test:clients`.')
}
const installed = (...path) => join(CLIENTS_DIR, 'node_modules', ...path)

export const OPENCODE = installed(`opencode-linux-${process.arch}`, 'bin', 'opencode')
export const CODEX = installed('.bin', 'codex')
const GEMINI = installed('.bin', 'gemini')
const CLAUDE = installed('@anthropic-ai', `claude-code-linux-${process.arch}`, 'claude')
const MODLY = join(PACKAGE_DIR, 'node_modules', '.bin', 'modly')

const QUIET = {
  OPENCODE_DISABLE_AUTOUPDATE: '1',
  OPENCODE_DISABLE_MODELS_FETCH: '1',
  OPENCODE_DISABLE_DEFAULT_PLUGINS: '1',
  CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
}

/** Each writes the client's own settings for a model at `url`, and gives the way to ask it something. */
const CLIENTS = {
  async opencode({ write }, url) {
    const vision = { modalities: { input: ['text', 'image'], output: ['text'] } }
    const scripted = {
      npm: '@ai-sdk/openai-compatible',
      options: { baseURL: `${url}/v1` },
      models: { model: vision },
    }
    await write('opencode.json', JSON.stringify({ provider: { scripted }, model: 'scripted/model' }))
    return { program: OPENCODE, args: ['run'] }
  },
  async codex({ write, home, cwd }, url) {
    const provider = `[model_providers.scripted]\nname = "scripted"\nbase_url = "${url}/v1"\nwire_api = "responses"\n`
    const trust = `[projects.${JSON.stringify(cwd)}]\ntrust_level = "trusted"\n`
    await write(
      join(home, '.codex', 'config.toml'),
      `model = "scripted"\nmodel_provider = "scripted"\n${provider}${trust}`,
    )
    // `modly.make` can replace a file, so Codex asks first, and `codex exec` has nobody to ask.
    const approval = 'mcp_servers.modly.default_tools_approval_mode=approve'
    return { program: CODEX, args: ['exec', '--config', approval] }
  },
  async gemini({ write, home }, url) {
    const settings = {
      security: { auth: { selectedType: 'gemini-api-key' } },
      privacy: { usageStatisticsEnabled: false },
    }
    await write(join(home, '.gemini', 'settings.json'), JSON.stringify(settings))
    const env = { GEMINI_API_KEY: 'dummy', GOOGLE_GEMINI_BASE_URL: url, GEMINI_CLI_TRUST_WORKSPACE: 'true' }
    return {
      program: GEMINI,
      args: ['--model', 'gemini-2.5-flash', '--approval-mode', 'yolo', '--prompt'],
      env,
    }
  },
  async 'claude-code'(_project, url) {
    const env = { ANTHROPIC_API_KEY: 'dummy', ANTHROPIC_BASE_URL: url }
    return { program: CLAUDE, args: ['--allowedTools=mcp__modly', '--print'], env }
  },
}

/** A git repository that depends on the packed package, with a picture and a Modly. */
export async function createProject() {
  const modly = await startFakeModly()
  const box = await userOf({ ...modly, env: { ...modly.env, ...QUIET } })
  await symlink(join(PACKAGE_DIR, 'node_modules'), join(box.cwd, 'node_modules'))
  const subfolder = join(box.cwd, 'assets')
  await mkdir(subfolder)

  async function run(program, args, { cwd = box.cwd, env } = {}) {
    const running = promisify(execFile)(program, args, { cwd, env: { ...box.env, ...env, PWD: cwd } })
    running.child.stdin.end()
    return (await running).stdout
  }
  const data = async (args) => JSON.parse(await run(MODLY, [...args, '--json'])).data

  /** Installs the server into a client, has a script answer one request through it, and gives the model. */
  async function ask(client, request, script, { install = [], cwd } = {}) {
    const model = await startScriptedModel(script)
    const { program, args, env } = await CLIENTS[client](box, model.url)
    const { command } = await data(['mcp', 'install', client, ...install])
    const said = await run(program, [...args, request], { cwd, env })
    if (model.outcome instanceof Error) throw model.outcome
    if (model.outcome === undefined)
      throw new Error(`The script did not reach its end. The client said: ${said}`)
    return { ...model, command }
  }

  await run('git', ['init'])
  return { ...box, modly, subfolder, run, data, ask, imagePath: await box.write('chair.png', picture(7)) }
}
