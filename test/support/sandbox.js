import { spawn } from 'node:child_process'
import { mkdir, mkdtemp, realpath, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath, pathToFileURL } from 'node:url'

import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js'
import { ListRootsRequestSchema } from '@modelcontextprotocol/sdk/types.js'

import { removeInside } from '../../dist/core/base/system/files.js'
import { afterTest } from './cleanup.js'
import { closedUrl } from './ports.js'
import { endProcesses, isStillDying, kill, markProcesses, processesOf } from './processes.js'

export { kill }

export const packageRoot = fileURLToPath(new URL('../..', import.meta.url))
export const cliPath = join(packageRoot, 'bin', 'modly.cjs')
export const mcpPath = join(packageRoot, 'bin', 'modly-mcp.cjs')

/** A folder of outside test data, such as `meshes`, or undefined when MODLY_TEST_DATA is not set. */
export function testData(name) {
  return process.env.MODLY_TEST_DATA ? resolve(process.env.MODLY_TEST_DATA, name) : undefined
}

/** A slow machine, or Wine, gets more time from the runner. */
const PATIENCE_MS = Number(process.env.MODLY_TEST_PATIENCE_MS ?? 30_000)

/** Polls until `check` gives something truthy, and returns that. */
export async function until(check, timeoutMs = PATIENCE_MS) {
  const deadline = Date.now() + timeoutMs
  for (;;) {
    const value = await check()
    if (value) return value
    if (Date.now() > deadline) throw new Error(`Timed out waiting for: ${check}`)
    await sleep(20)
  }
}

/** Windows keeps the files of a killed process for a moment. What is left after that must not end the whole run. */
async function removeSandbox(temp, root) {
  endProcesses(root)
  if (process.platform !== 'win32') return removeInside(temp, root)
  const isRemoved = () =>
    removeInside(temp, root).then(
      () => true,
      () => false,
    )
  await until(isRemoved, 10_000).catch(() => console.warn(`${root} is still in use, and was left.`))
}

/**
 * A user of their own, for one test: a home, a state folder and a current folder, with Modly and its bridge on
 * closed ports. Pass a fake's `env` to connect them. All of it is removed when the test ends.
 */
export async function createSandbox(extraEnv = {}) {
  const temp = await realpath(tmpdir())
  const root = await mkdtemp(join(temp, 'modly-test-'))
  const [home, cwd, stateDir, userDataDir, tmp] = ['home', 'work', 'state', 'Modly', 'tmp'].map((name) =>
    join(root, name),
  )
  await Promise.all([home, cwd, tmp].map((folder) => mkdir(folder)))
  const closed = await closedUrl()
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(MODLY_|XDG_|npm_|GIT_|CI$|FORCE_COLOR|NODE_EXTRA_CA_CERTS|CODEX_|CLAUDE_|OPENCODE_)/i.test(name),
  )
  const env = {
    ...Object.fromEntries(inherited),
    HOME: home,
    USERPROFILE: home,
    APPDATA: join(home, 'AppData', 'Roaming'),
    LOCALAPPDATA: join(home, 'AppData', 'Local'),
    TMPDIR: tmp,
    TEMP: tmp,
    TMP: tmp,
    ...markProcesses(root),
    MODLY_STATE_DIR: stateDir,
    MODLY_USER_DATA_DIR: userDataDir,
    MODLY_API_URL: closed,
    MODLY_AUTOMATION_URL: closed,
    MODLY_PROCESS_URL: closed,
    ...extraEnv,
  }
  afterTest(() => removeSandbox(temp, root))

  /** Starts `modly`. `done` gives `{code, stdout, stderr}`, and `output` is what has come so far. */
  function start(args, { input, bin, ...options } = {}) {
    const child = spawn(process.execPath, [bin === 'modly-mcp' ? mcpPath : cliPath, ...args], {
      cwd,
      ...options,
      env: { ...env, ...options.env },
    })
    const output = { stdout: '', stderr: '' }
    child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text))
    child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text))
    child.stdin.on('error', () => {}).end(input)
    const done = new Promise((end) => child.on('close', (code, signal) => end({ code, signal, ...output })))
    return { child, output, done }
  }

  const run = (args, options) => start(args, options).done

  /** Runs `modly --json`, and gives the envelope's keys with `code` (the exit code) and `stderr`. */
  async function json(args, options) {
    const { code, stdout, stderr } = await run(['--json', ...args], options)
    try {
      return { ...JSON.parse(stdout), code, stderr }
    } catch {
      throw new Error(`modly ${args.join(' ')} exited ${code} without one envelope:\n${stdout}\n${stderr}`)
    }
  }

  /** Runs `modly --json`, expects success and gives the data. */
  async function data(args, options) {
    const envelope = await json(args, options)
    if (!envelope.ok) throw new Error(`modly ${args.join(' ')} failed: ${JSON.stringify(envelope.error)}`)
    return envelope.data
  }

  /** A real client on `modly-mcp`. It checks each result against its tool's output schema. */
  async function connect(args = [], options = {}) {
    const client = new Client(
      { name: 'test', version: '0' },
      { capabilities: options.hasRoot && { roots: {} } },
    )
    if (options.hasRoot)
      client.setRequestHandler(ListRootsRequestSchema, () => ({ roots: [{ uri: pathToFileURL(cwd).href }] }))
    const transport = new StdioClientTransport({
      command: process.execPath,
      args: [mcpPath, ...args],
      cwd,
      env: { ...env, ...options.env },
      stderr: options.stderr,
    })
    await client.connect(transport)
    afterTest(() => client.close())
    const { tools } = await client.listTools()
    const call = async (name, toolArgs) =>
      (await client.callTool({ name, arguments: toolArgs })).structuredContent
    return { client, tools, call, pid: transport.pid }
  }

  /** Writes a file, by default in the current folder, and gives its path. */
  async function write(name, content) {
    const path = resolve(cwd, name)
    await mkdir(dirname(path), { recursive: true })
    await writeFile(path, content)
    return path
  }

  /** Kills all of the sandbox's processes, and returns once they have ended. */
  async function killProcesses() {
    const pids = processesOf(root)
    pids.forEach((pid) => kill(pid))
    await until(() => processesOf(root).length === 0 && !pids.some(isStillDying))
  }

  return {
    root,
    home,
    cwd,
    stateDir,
    userDataDir,
    env,
    start,
    run,
    json,
    data,
    connect,
    write,
    processes: () => processesOf(root),
    killProcesses,
  }
}
