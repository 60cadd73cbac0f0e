import { join } from 'node:path'

import { oclifDataDir } from '../../dist/core/base/settings.js'
import { packageRoot } from './sandbox.js'

export const examplePlugin = join(packageRoot, 'examples', 'plugin-vram')

/** Writes a plugin whose `files` are ES modules by path, and gives its folder. */
export async function writePlugin(box, name, files, oclif = {}) {
  const root = join(box.root, 'plugins', name)
  const pjson = { name, version: '1.0.0', type: 'module', oclif: { commands: './commands', ...oclif } }
  await box.write(join(root, 'package.json'), JSON.stringify(pjson))
  for (const [path, source] of Object.entries(files)) await box.write(join(root, path), source)
  return root
}

/** Records plugins, by name and folder, as `modly plugins link` does. So a plugin can be one that broke afterwards. */
export function recordLinks(box, roots) {
  const folder = oclifDataDir({ env: box.env, homeDir: box.home, platform: process.platform })
  const plugins = Object.entries(roots).map(([name, root]) => ({ name, root, type: 'link' }))
  return box.write(join(folder, 'package.json'), JSON.stringify({ oclif: { schema: 1, plugins } }))
}

/** The same user, with one plugin linked. */
export async function withPlugin(user, name, root) {
  const env = { ...user.env, MODLY_DATA_DIR: join(user.root, `data-${name}`) }
  await recordLinks({ ...user, env }, { [name]: root })
  return { ...user, env }
}
