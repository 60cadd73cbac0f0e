// Two libraries go into dist/libraries, because installing them would bring 40 MB that they do not need here.
import { cp } from 'node:fs/promises'
import { join } from 'node:path'

import { build } from 'esbuild'

const MANIFOLD = 'node_modules/manifold-3d'
const PLUGINS = 'node_modules/@oclif/plugin-plugins'

/** Gives the paths of what was taken, for the licence notices. */
export async function copyLibraries(root) {
  const copy = (from, to, names) =>
    Promise.all(names.map((name) => cp(join(root, from, name), join(root, 'dist/libraries', to, name))))

  // The rest of this package is a CAD program, which needs esbuild-wasm.
  await copy(MANIFOLD, 'manifold-3d', ['manifold.js', 'manifold.wasm'])

  // It depends on npm and yarn, and uses those on PATH where they are not installed beside it.
  await copy(PLUGINS, 'plugin-plugins', ['package.json', 'oclif.manifest.json'])
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: ['commands/**/*.js', 'hooks/*.js', 'rm.js'].map((files) => `${PLUGINS}/lib/${files}`),
    outdir: 'dist/libraries/plugin-plugins/lib',
    bundle: true,
    splitting: true,
    platform: 'node',
    format: 'esm',
    external: ['@oclif/core'],
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url)" },
    metafile: true,
    logLevel: 'warning',
  })
  return [MANIFOLD, ...Object.keys(metafile.inputs)]
}
