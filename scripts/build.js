// src/ becomes dist/, one module per file, and those become the one bundle that bin/ runs.
import { execFileSync } from 'node:child_process'
import { rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { build } from 'esbuild'

import { patchLibraries } from './bundle-patches.js'
import { licenceNotices } from './licences.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const shared = { absWorkingDir: root, platform: 'node', target: 'node20', logLevel: 'warning' }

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
  plugins: [patchLibraries],
})
const notices = await licenceNotices(root, Object.keys(metafile.inputs))
await writeFile(join(root, 'dist', 'THIRD-PARTY-LICENSES.txt'), notices)
execFileSync(process.execPath, [join(root, 'bin', 'warm-up.cjs')], { stdio: 'inherit' })
