// Rewrites every file that is derived from the source. With --check it only reports those that are stale.
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { writeAtomically } from '../dist/core/base/system/atomic-write.js'
import { buildManifest } from './manifest.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const manifest = await buildManifest(root)
const files = { 'oclif.manifest.json': `${JSON.stringify(manifest, null, 2)}\n` }

// Each module in generators/ maps the manifest to `{ [path]: text }`.
for (const name of await readdir(new URL('generators', import.meta.url))) {
  const { default: generate } = await import(`./generators/${name}`)
  Object.assign(files, await generate(manifest))
}

for (const [path, text] of Object.entries(files)) {
  if (text === (await readFile(join(root, path), 'utf8').catch(() => undefined))) continue
  if (process.argv.includes('--check')) {
    console.error(`${path} is stale. Run \`npm run generate\`.`)
    process.exitCode = 1
  } else {
    await writeAtomically(join(root, path), text, { replace: true })
  }
}
