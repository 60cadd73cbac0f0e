'use strict'
// Runs the bundled program with a V8 code cache, which spares Node most of its start-up work.
// V8 ignores a cache from another version of Node, and the program then only starts more slowly.
const { readFileSync } = require('node:fs')
const { createRequire } = require('node:module')
const { join } = require('node:path')
const { Script } = require('node:vm')

const packageRoot = join(__dirname, '..')
const bundlePath = join(packageRoot, 'dist', 'bundle.cjs')

function readIfPresent(path, encoding) {
  try {
    return readFileSync(path, encoding)
  } catch {
    return undefined
  }
}

/** A cache takes time to read, so the three ways to start have one each. Any of them works for any command. */
function cacheName(entry, argv) {
  if (entry === 'mcp') return 'mcp'
  return argv.length === 0 || argv.some((word) => ['help', '--help', '-h'].includes(word)) ? 'help' : 'cli'
}

/** Starts one of src/entries.ts, and gives what bin/warm-up.cjs needs to write its cache. */
exports.start = (entry, argv = process.argv.slice(2)) => {
  const source = readIfPresent(bundlePath, 'latin1')
  if (source === undefined) {
    process.stderr.write(`modly-cli-mcp is not built. Run \`npm run build\` in ${packageRoot}.\n`)
    process.exit(1)
  }
  const cachePath = join(packageRoot, 'dist', `${cacheName(entry, argv)}.cache`)
  const script = new Script(source, { filename: bundlePath, cachedData: readIfPresent(cachePath) })
  const bundle = { exports: {} }
  script.runInThisContext()(bundle, createRequire(bundlePath), (specifier) => import(specifier))
  bundle.exports[entry](argv, packageRoot)
  return { script, cachePath }
}
