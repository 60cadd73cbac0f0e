#!/usr/bin/env node
// Starts modly-mcp for this repository. It belongs in tools/modly_mcp/.
//
//   node tools/modly_mcp/run_server.mjs [--fallback <script>] [options of modly-mcp]
//   node tools/modly_mcp/run_server.mjs --check
//
// The server comes from node_modules/.bin, else from PATH, else from the fallback script.
// KEY=VALUE lines in tools/_tmp/modly_mcp/local.env override the environment.
import { spawn } from 'node:child_process'
import { accessSync, constants, existsSync, readFileSync, realpathSync, statSync } from 'node:fs'
import { constants as system } from 'node:os'
import { delimiter, dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

const scriptFile = fileURLToPath(import.meta.url)
const repoRoot = resolve(dirname(scriptFile), '..', '..')
const envPath = join(repoRoot, 'tools', '_tmp', 'modly_mcp', 'local.env')

/** Windows PowerShell saves UTF-16. The decoder drops any BOM. */
function decode(bytes) {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8'
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch {
    throw new Error(`${envPath} is not UTF-8 text. Save it as UTF-8.`)
  }
}

/** The variables of a local.env. An error never quotes its line, which may hold a token. */
export function parseEnv(bytes) {
  const variables = new Map()
  for (const [index, untrimmed] of decode(bytes)
    .split(/\r\n?|\n/)
    .entries()) {
    const line = untrimmed.trim()
    if (!line || line.startsWith('#')) continue
    const [, key, value] = /^(?:export\s+)?([A-Za-z_]\w*)\s*=\s*([^\0]*)$/.exec(line) ?? []
    if (!key) throw new Error(`Line ${index + 1} of ${envPath} is not KEY=VALUE. Correct it or remove it.`)
    variables.set(key, value.replace(/^(["'])(.*)\1$/s, '$2'))
  }
  return variables
}

function isProgram(path, mode = constants.X_OK) {
  try {
    accessSync(path, mode)
    return statSync(path).isFile()
  } catch {
    return false
  }
}

/** Node starts a .cmd file only through a shell, which would reread the arguments. So run the script that it names. */
function scriptOfShim(shim) {
  const [, path] = /"%~?dp0%?\\([^"]+\.[cm]?js)"/i.exec(readFileSync(shim, 'utf8')) ?? []
  return path && join(dirname(shim), ...path.split('\\'))
}

/** The server in a folder of programs: its `command`, and the `argv` that starts it. */
export function findServerIn(folder, platform = process.platform) {
  const program = join(folder, platform === 'win32' ? 'modly-mcp.exe' : 'modly-mcp')
  if (isProgram(program)) return { command: program, argv: [program] }
  const shim = join(folder, 'modly-mcp.cmd')
  const script = platform === 'win32' && isProgram(shim, constants.R_OK) && scriptOfShim(shim)
  return script ? { command: shim, argv: [process.execPath, script] } : undefined
}

function findServer(searchPath, fallback) {
  const local = findServerIn(join(repoRoot, 'node_modules', '.bin'))
  if (local) return { mode: 'local', ...local }
  for (const folder of searchPath.split(delimiter).filter(Boolean)) {
    const global = findServerIn(resolve(folder.replaceAll('"', '')))
    if (global) return { mode: 'global', ...global }
  }
  if (fallback && isProgram(fallback, constants.R_OK)) {
    return { mode: 'fallback', command: fallback, argv: [process.execPath, fallback] }
  }
  throw new Error(
    `modly-mcp is neither in ${join(repoRoot, 'node_modules', '.bin')} nor on PATH. ` +
      'Install modly-cli-mcp in this repository, or globally.',
  )
}

/** Applies local.env to this process, which the server inherits from, and finds the server. */
function prepare(fallback) {
  const envFile = { path: envPath, exists: existsSync(envPath), appliedKeys: [] }
  try {
    for (const [key, value] of envFile.exists ? parseEnv(readFileSync(envPath)) : []) {
      process.env[key] = value
      envFile.appliedKeys.push(key)
    }
    const server = findServer(process.env.PATH ?? '', fallback)
    return { envFile, server, message: `The server is ${server.command} (${server.mode}).` }
  } catch (error) {
    return { envFile, message: error.message }
  }
}

function fail(message) {
  console.error(`run_server.mjs: ${message}`)
  process.exitCode = 1
}

function start([program, ...args]) {
  // Listening first leaves no moment at which a signal would end this process and not the server.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal))
  const child = spawn(program, args, { stdio: 'inherit', windowsHide: true })
  child.on('error', (error) => fail(`${program} did not start: ${error.message}. Install it again.`))
  child.on('exit', (code, signal) => (process.exitCode = code ?? 128 + system.signals[signal]))
}

function main(args) {
  const [, fallback] = args.includes('--fallback') ? args.splice(args.indexOf('--fallback'), 2) : []
  const { envFile, server, message } = prepare(fallback)
  if (args.includes('--check')) {
    const resolution = server ? { mode: server.mode, command: server.command } : null
    const report = { ok: Boolean(server), repoRoot, scriptFile, envFile, resolution, message }
    console.log(JSON.stringify(report, null, 2))
    process.exitCode = server ? 0 : 1
  } else if (server) start([...server.argv, ...args])
  else fail(message)
}

if (process.argv[1] && realpathSync(process.argv[1]) === realpathSync(scriptFile)) main(process.argv.slice(2))
