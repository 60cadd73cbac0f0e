// src/ becomes dist/, one module per file, and those become the one bundle that bin/ runs.
import { execFileSync } from 'node:child_process'
import { rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { build } from 'esbuild'

import { alias, importShim, MESH_LIBRARIES } from './bundle-libraries.js'
import { licenceNotices } from './licences.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const shared = { absWorkingDir: root, platform: 'node', target: 'node20', logLevel: 'warning' }

await rm(join(root, 'dist'), { recursive: true, force: true })
await build({
  ...shared,
  entryPoints: ['src/**/*.ts'],
  outdir: 'dist',
  format: 'esm',
  sourcemap: true,
  sourcesContent: false,
})
const { metafile, outputFiles } = await build({
  ...shared,
  metafile: true,
  write: false,
  entryPoints: ['dist/entries.js'],
  outfile: 'dist/bundle.cjs',
  bundle: true,
  format: 'cjs',
  mainFields: ['module', 'main'],
  minify: true,
  legalComments: 'none',
  external: ['sharp', 'esbuild', 'typescript', 'ts-node', ...MESH_LIBRARIES],
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__fileurl' },
  banner: {
    js: `(function (module, require, importModule) {
const __filename = require.resolve('./bundle.cjs'), __dirname = require('node:path').dirname(__filename);
const __fileurl = require('node:url').pathToFileURL(__filename).href;`,
  },
  footer: { js: '})' },
  alias,
  plugins: [importShim],
})

// bin/load.cjs reads the bundle one byte per character, and esbuild leaves other characters in regular expressions.
const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
await writeFile(outputFiles[0].path, outputFiles[0].text.replace(/[\u0080-\uffff]/g, escape))

const notices = await licenceNotices(root, Object.keys(metafile.inputs))
await writeFile(join(root, 'dist', 'THIRD-PARTY-LICENSES.txt'), notices)
execFileSync(process.execPath, [join(root, 'bin', 'warm-up.cjs')], { stdio: 'inherit' })
