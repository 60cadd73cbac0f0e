// src/ becomes dist/, one module per file, and those become the one bundle that bin/ runs.
import { execFileSync } from 'node:child_process'
import { readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { build } from 'esbuild'

import { licenceNotices } from './licences.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const shared = { absWorkingDir: root, platform: 'node', target: 'node20', logLevel: 'warning' }

/** Cached code cannot call `import()` itself, so the files that load plugins get it from bin/load.cjs. */
const passImportThrough = {
  name: 'pass-import-through',
  setup(bundler) {
    bundler.onLoad({ filter: /[\\/](module-loader|ts-path|import-file)\.js$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replaceAll('await import(', 'await importModule('),
    }))
  },
}

/** got loads these for HTTP/2 and TLS, at a cost greater than that of a whole request. So each waits for its first use. */
const loadOnFirstUse = {
  name: 'load-on-first-use',
  setup(bundler) {
    bundler.onResolve({ filter: /^(http2-wrapper|node:tls|node:https)$/ }, ({ path, importer }) =>
      /[\\/]got[\\/]/.test(importer) ? { path, namespace: 'deferred' } : undefined,
    )
    bundler.onLoad({ filter: /./, namespace: 'deferred' }, async ({ path }) => {
      const names = Object.keys((await import(path)).default)
      const getters = names.map((name) => `get ${name}() { return require('${path}').${name} }`)
      return { contents: `module.exports = { ${getters.join(', ')} }`, resolveDir: root }
    })
  },
}

await rm(join(root, 'dist'), { recursive: true, force: true })
await build({ ...shared, entryPoints: ['src/**/*.ts'], outdir: 'dist', format: 'esm' })
const { metafile } = await build({
  ...shared,
  metafile: true,
  entryPoints: ['dist/entries.js'],
  outfile: 'dist/bundle.cjs',
  bundle: true,
  format: 'cjs',
  mainFields: ['module', 'main'],
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
  external: ['sharp', 'esbuild', 'typescript', 'ts-node'],
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__fileurl' },
  banner: {
    js: `(function (module, require, importModule) {
const __filename = require.resolve('./bundle.cjs'), __dirname = require('node:path').dirname(__filename);
const __fileurl = require('node:url').pathToFileURL(__filename).href;`,
  },
  footer: { js: '})' },
  plugins: [loadOnFirstUse, passImportThrough],
})
const notices = await licenceNotices(root, Object.keys(metafile.inputs))
await writeFile(join(root, 'dist', 'THIRD-PARTY-LICENSES.txt'), notices)
execFileSync(process.execPath, [join(root, 'bin', 'warm-up.cjs')], { stdio: 'inherit' })
