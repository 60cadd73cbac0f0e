'use strict'
// Runs the bundled program with a V8 code cache, which spares Node most of its start-up work.
// Without a cache for this very Node, the program only starts more slowly.
const { existsSync, readFileSync } = require('node:fs')
const { createRequire } = require('node:module')
const { dirname, join } = require('node:path')
const { Script } = require('node:vm')

const packageRoot = join(__dirname, '..')
const bundlePath = join(packageRoot, 'dist', 'bundle.cjs')

const SMALL_WASM = '--disable-wasm-trap-handler'

/** Node reserves 10 GB of addresses for each WebAssembly module, unless it is started with that flag. */
function lacksRoomForWasm() {
  if (process.platform !== 'linux' || process.send || process.env.NODE_OPTIONS?.includes(SMALL_WASM))
    return false
  const limits = existsSync('/proc/self/limits') ? readFileSync('/proc/self/limits', 'latin1') : ''
  return /^Max address space +\d/m.test(limits) && process.allowedNodeEnvironmentFlags.has(SMALL_WASM)
}

/** Runs this command again with the flag, which its own children then inherit. */
function restartWithSmallWasm() {
  const child = require('node:child_process').spawn(
    process.execPath,
    [...process.execArgv, ...process.argv.slice(1)],
    {
      stdio: 'inherit',
      env: { ...process.env, NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${SMALL_WASM}` },
    },
  )
  const atTerminal = [0, 1, 2].some(require('node:tty').isatty)
  for (const signal of ['SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal))
  // A terminal sends Ctrl-C to both, and a second one would mean more than the first.
  process.on('SIGINT', () => atTerminal || child.kill('SIGINT'))
  child.on('exit', (code, signal) => process.exit(code ?? 128 + require('node:os').constants.signals[signal]))
}

/** Starts one of src/entries.ts, and gives what bin/warm-up.cjs needs to write its cache. */
exports.start = (entry, givenArgv) => {
  if (!existsSync(bundlePath)) {
    process.stderr.write(`modly-cli-mcp is not built. Run \`npm run build\` in ${packageRoot}.\n`)
    process.exit(1)
  }
  if (!givenArgv && lacksRoomForWasm()) return restartWithSmallWasm()
  const argv = givenArgv ?? process.argv.slice(2)
  // Node reads a source map only for a module that it loads itself. The map puts the files of src/ in stacks.
  if (/(^|[\s,])(modly|\*)/.test(process.env.DEBUG ?? '') || process.env.NODE_V8_COVERAGE) {
    process.setSourceMapsEnabled(true)
    return require(bundlePath)[entry](argv, packageRoot)
  }

  // A cache takes time to read, so the server and the mesh commands have their own. V8's own check is not enough:
  // Node 20.10 accepts the cache of 20.20, and crashes.
  const node = `${process.version}-${process.platform}-${process.arch}`
  const program = entry === 'mcp' ? 'mcp' : argv[0] === 'mesh' ? 'mesh' : 'cli'
  const cachePath = join(packageRoot, 'dist', `${program}-${node}.cache`)
  const cachedData = existsSync(cachePath) ? readFileSync(cachePath) : undefined
  const code = `(function (module, require, __filename, __dirname, importModule) {${readFileSync(bundlePath, 'latin1')}\n})`
  const script = new Script(code, { filename: bundlePath, cachedData })
  const bundle = { exports: {} }
  const importModule = (specifier) => import(specifier)
  script.runInThisContext()(bundle, createRequire(bundlePath), bundlePath, dirname(bundlePath), importModule)
  bundle.exports[entry](argv, packageRoot)
  return { script, cachePath }
}
