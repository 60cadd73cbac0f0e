// src/ becomes dist/, one module per file, and those become the one bundle that bin/ runs.
import { execFileSync } from 'node:child_process'
import { rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { build } from 'esbuild'

import { alias, external, importShim } from './bundle-libraries.js'
import { copyLibraries } from './copy-libraries.js'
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
  lineLimit: 1000,
  sourcemap: true,
  sourcesContent: false,
  external,
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__fileurl' },
  banner: {
    js: `var importModule = importModule ?? ((specifier) => import(specifier));
const __fileurl = require('node:url').pathToFileURL(__filename).href;`,
  },
  alias,
  plugins: [importShim],
})

// bin/load.cjs reads the bundle one byte per character, and esbuild leaves other characters in regular expressions.
const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
for (const { path, text } of outputFiles) await writeFile(path, text.replace(/[\u0080-\uffff]/g, escape))

const notices = await licenceNotices(root, [...Object.keys(metafile.inputs), ...(await copyLibraries(root))])
await writeFile(join(root, 'dist', 'THIRD-PARTY-LICENSES.txt'), notices)
execFileSync(process.execPath, [join(root, 'bin', 'warm-up.cjs')], { stdio: 'inherit' })
