// `npm run test:windows`: the Windows builds of Node and Python run the smoke set, under Wine where this is Linux.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, mkdtempSync, openSync, readdirSync, readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { basename, join, resolve } from 'node:path'
import { parseArgs } from 'node:util'

import { removeInside } from '../../dist/core/base/system/files.js'
import { acquireLock } from '../../dist/core/base/system/lock.js'
import { packageRoot } from '../support/sandbox.js'
import { buildStandIns, setUpWine, Unavailable } from './wine.js'

const TEST_TIMEOUT_MS = 300_000
const FILE_TIMEOUT_MS = 40 * 60_000

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { all: { type: 'boolean' }, grep: { type: 'string' }, 'if-available': { type: 'boolean' } },
})

function filesIn(folder, ending) {
  const names = readdirSync(join(packageRoot, folder), { recursive: true })
  return names.filter((name) => name.endsWith(ending)).map((name) => join(folder, name))
}

/** One list for each start of mocha. The suite goes file by file, since a failed hook ends a whole start. */
function chooseFiles() {
  const smokeSet = filesIn('test/windows', '.smoke.js').sort()
  const suite = (path) => (path.endsWith('.js') ? [path] : filesIn(path, '.test.js').sort())
  if (positionals.length > 0) return positionals.flatMap(suite).map((file) => [file])
  return [smokeSet, ...(flags.all ? suite('test').map((file) => [file]) : [])]
}

/** A copy, so that the native packages can be Windows' own and a build meanwhile does no harm. */
function copyProject(copy, nativePackages) {
  const cp = (...args) => spawnSync('cp', ['-a', ...args], { cwd: packageRoot }).status === 0
  const names = readdirSync(packageRoot).filter((name) => !['.git', 'out', 'node_modules'].includes(name))
  const isCopied =
    cp(...names, copy) &&
    (cp('--link', 'node_modules', copy) || cp('node_modules', copy)) &&
    Object.entries(nativePackages).every(([name, folder]) => cp(folder, join(copy, 'node_modules', name)))
  if (!isCopied) throw new Error(`The project could not be copied to ${copy}.`)
}

/** Node under Wine cannot use a Unix pipe, so its input is an empty device and its output is a file. */
async function runNode(args, { cwd, env, signal }) {
  const logPath = join(cwd, 'output.log')
  const log = openSync(logPath, 'w')
  const options = { cwd, env, signal, stdio: ['ignore', log, log], timeout: FILE_TIMEOUT_MS }
  try {
    const [status] = await once(spawn('wine', ['C:\\node\\node.exe', ...args], options), 'exit')
    return status === 0
  } finally {
    closeSync(log)
    process.stdout.write(readFileSync(logPath))
  }
}

async function runUnderWine({ env: wineEnv, drive, nativePackages }) {
  const cwd = mkdtempSync(join(drive, 'modly-'))
  const onDrive = `C:/${basename(cwd)}`
  const env = {
    MODLY_TEST_PATIENCE_MS: String(TEST_TIMEOUT_MS / 2),
    ...wineEnv,
    WINEPATH: `${onDrive}/stand-ins;C:/node;C:/python`.replaceAll('/', '\\'),
    NODE_OPTIONS: `--require ${onDrive}/test/windows/wine-preload.cjs`,
    ...(wineEnv.MODLY_TEST_DATA && { MODLY_TEST_DATA: `Z:${resolve(wineEnv.MODLY_TEST_DATA)}` }),
  }
  delete env.SHELL // Windows has none, and oclif takes another path without it.
  const interruption = new AbortController()
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interruption.abort())
  const options = { cwd, env, signal: interruption.signal }
  const mocha = [
    'node_modules/mocha/bin/mocha.js',
    '--exit',
    '--reporter=spec',
    `--timeout=${TEST_TIMEOUT_MS}`,
  ]
  if (flags.grep) mocha.push('--grep', flags.grep)

  const failed = []
  try {
    copyProject(cwd, nativePackages)
    buildStandIns(drive, join(cwd, 'stand-ins'))
    spawnSync('wineserver', ['--persistent'], { env, stdio: 'ignore' })
    if (!(await runNode(['--version'], options))) throw new Unavailable('Wine cannot run Node here.')
    if (!(await runNode(['bin/warm-up.cjs'], options))) failed.push('bin/warm-up.cjs')
    for (const files of chooseFiles()) {
      console.log(files.join(' '))
      if (!(await runNode([...mocha, ...files], options))) failed.push(...files)
    }
  } finally {
    // Ends every process of this prefix, and no other.
    spawnSync('wineserver', ['--kill'], { env })
    await removeInside(drive, cwd)
  }
  if (failed.length > 0) console.error(`Failed under Wine: ${failed.join(' ')}`)
  return failed.length === 0 ? 0 : 1
}

function runOnWindows() {
  const args = ['node_modules/mocha/bin/mocha.js', '--reporter=spec', ...chooseFiles().flat()]
  if (flags.grep) args.push('--grep', flags.grep)
  return spawnSync(process.execPath, args, { cwd: packageRoot, stdio: 'inherit' }).status ?? 1
}

/** Runs that share a prefix take turns, since each ends by killing all that is in it. The lock ends with us. */
async function runOnLinux(cache) {
  const lock = join(cache, 'lock')
  if (!(await acquireLock(lock, { waitMs: 0 }))) {
    console.log(`Waiting for another run that uses ${cache}`)
    await acquireLock(lock, { waitMs: Infinity })
  }
  return runUnderWine(await setUpWine(cache))
}

const cache = resolve(process.env.MODLY_WINE_DIR ?? join(homedir(), '.cache', 'modly-cli-mcp-wine'))
try {
  process.exitCode = process.platform === 'win32' ? runOnWindows() : await runOnLinux(cache)
} catch (error) {
  if (!(error instanceof Unavailable)) throw error
  console.error(`The Windows tests were NOT run, because Wine could not be set up. ${error.message}`)
  process.exitCode = flags['if-available'] ? 0 : 1
}
