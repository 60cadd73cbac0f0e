// Loaded by `npm run test:live`: the scenarios then use the real Modly at MODLY_LIVE_URL.
import { mkdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { normalizeUrl } from '../../dist/core/modly/address.js'
import { useLiveModly } from './either-modly.js'
import { installProbe, probeManifest } from './probe.js'
import { rawClient } from './raw-client.js'

async function prepare(url, extensionsDir) {
  const raw = rawClient(url)
  const paths = await raw.get('/settings/paths').then(
    ({ json }) => json,
    () => undefined,
  )
  if (!paths?.models_dir) throw new Error(`Modly does not answer at ${url}.`)
  if (extensionsDir) await installProbe(extensionsDir)
  if (!(await raw.post('/extensions/reload')).json.models.includes('probe/generate')) {
    throw new Error("Modly lacks the probe. Set MODLY_LIVE_EXTENSIONS_DIR to Modly's extensions folder.")
  }
  // Any file in a model's folder counts as its weights.
  for (const { id } of probeManifest.nodes) {
    await mkdir(join(paths.models_dir, 'probe', id), { recursive: true })
    await writeFile(join(paths.models_dir, 'probe', id, 'weights'), '')
  }
  const { version } = (await raw.get('/openapi.json')).json.info
  return { url, version, extensionsDir, modelsDir: paths.models_dir, workspaceDir: paths.workspace_dir }
}

export async function mochaGlobalSetup() {
  const { MODLY_LIVE_URL: url, MODLY_LIVE_EXTENSIONS_DIR: extensionsDir } = process.env
  if (!url) throw new Error('Set MODLY_LIVE_URL to a Modly that nobody is using. See docs/testing.md.')
  useLiveModly(await prepare(normalizeUrl(url, 'MODLY_LIVE_URL'), extensionsDir))
}
