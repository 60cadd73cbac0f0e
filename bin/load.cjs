'use strict'
// Runs the bundled program with a V8 code cache, which spares Node most of its start-up work.
// Without a cache for this very Node, the program only starts more slowly.
const { existsSync, readFileSync } = require('node:fs')
const { createRequire } = require('node:module')
const { join } = require('node:path')
const { Script } = require('node:vm')

const packageRoot = join(__dirname, '..')
const bundlePath = join(packageRoot, 'dist', 'bundle.cjs')

/** The same program from its separate modules, whose source maps put the files of src/ in stacks and coverage. */
async function startUnbundled(entry, argv) {
  process.setSourceMapsEnabled(true)
  const entries = await import('../dist/entries.js')
  await entries[entry](argv, packageRoot)
}

/** Starts one of src/entries.ts, and gives what bin/warm-up.cjs needs to write its cache. */
exports.start = (entry, argv = process.argv.slice(2)) => {
  if (!existsSync(bundlePath)) {
    process.stderr.write(`modly-cli-mcp is not built. Run \`npm run build\` in ${packageRoot}.\n`)
    process.exit(1)
  }
  if (/(^|[\s,])(modly|\*)/.test(process.env.DEBUG ?? '') || process.env.NODE_V8_COVERAGE)
    return startUnbundled(entry, argv)

  // A cache takes time to read, so the server has its own. V8's own check is not enough: Node 20.10 accepts the
  // cache of 20.20, and crashes.
  const node = `${process.version}-${process.platform}-${process.arch}`
  const cachePath = join(packageRoot, 'dist', `${entry === 'mcp' ? 'mcp' : 'cli'}-${node}.cache`)
  const cachedData = existsSync(cachePath) ? readFileSync(cachePath) : undefined
  const script = new Script(readFileSync(bundlePath, 'latin1'), { filename: bundlePath, cachedData })
  const bundle = { exports: {} }
  script.runInThisContext()(bundle, createRequire(bundlePath), (specifier) => import(specifier))
  bundle.exports[entry](argv, packageRoot)
  return { script, cachePath }
}
