'use strict'
// Runs the bundled program with a V8 code cache, which spares Node most of its start-up work.
const { readFileSync } = require('node:fs')
const { createRequire } = require('node:module')
const { join } = require('node:path')
const { Script } = require('node:vm')

const packageRoot = join(__dirname, '..')
const bundlePath = join(packageRoot, 'dist', 'bundle.cjs')
const cachePath = join(packageRoot, 'dist', 'bundle.cache')

function readIfPresent(path, encoding) {
  try {
    return readFileSync(path, encoding)
  } catch {
    return undefined
  }
}

function load() {
  const source = readIfPresent(bundlePath, 'latin1')
  if (source === undefined) {
    process.stderr.write(`modly-cli-mcp is not built. Run \`npm run build\` in ${packageRoot}.\n`)
    process.exit(1)
  }
  const script = new Script(source, { filename: bundlePath, cachedData: readIfPresent(cachePath) })
  const bundle = { exports: {} }
  script.runInThisContext()(bundle, createRequire(bundlePath), (specifier) => import(specifier))
  return { entries: bundle.exports, script, cachePath }
}

exports.load = load
exports.start = (entry) => load().entries[entry](process.argv.slice(2), packageRoot)
