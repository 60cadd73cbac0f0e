// src/ becomes dist/. The manifest gives `fleet make` the flags and the tool schemas of the `make` that is built here.
import { readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { build } from 'esbuild'

import Make from '../../../dist/commands/make.js'
import { buildManifest } from '../../../scripts/manifest.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const hostRoot = join(root, '..', '..')

await rm(join(root, 'dist'), { recursive: true, force: true })
await build({
  absWorkingDir: root,
  entryPoints: ['src/**/*.ts'],
  outdir: 'dist',
  format: 'esm',
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
})

const manifest = await buildManifest(root)
const own = manifest.commands['fleet:make']
const { make } = JSON.parse(await readFile(join(hostRoot, 'oclif.manifest.json'), 'utf8')).commands
const { inputSchema, outputSchema } = (await Make.delegation(hostRoot)).makeWith(own.id, {}).schemas()
const withOwn = (schema, { properties }) => ({
  ...schema,
  properties: { ...schema.properties, ...properties },
})
own.args = make.args
own.flags = { ...make.flags, ...own.flags }
delete own.flags['api-url']
delete own.flags.detach
own.mcp.inputSchema = withOwn(inputSchema, own.mcp.inputSchema)
own.mcp.outputSchema = withOwn(outputSchema, own.mcp.outputSchema)
await writeFile(join(root, 'oclif.manifest.json'), `${JSON.stringify(manifest, null, 2)}\n`)
