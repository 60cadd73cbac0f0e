import { Plugin, settings } from '@oclif/core'

/** What `oclif manifest` writes, with the commands in a stable order. */
export async function buildManifest(root) {
  settings.enableAutoTranspile = false
  const plugin = new Plugin({ root, type: 'core', ignoreManifest: true, errorOnManifestCreate: true })
  await plugin.load()
  const commands = Object.entries(plugin.manifest.commands).sort(([a], [b]) => (a < b ? -1 : 1))
  return JSON.parse(JSON.stringify({ ...plugin.manifest, commands: Object.fromEntries(commands) }))
}
