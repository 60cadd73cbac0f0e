// How libraries get into the bundle. They go in as published, but for the one shim below.
import { readFile } from 'node:fs/promises'

/** Whole modules that are imported but never used, and cost time at every start. Each is replaced by left-out.js. */
const LEFT_OUT = {
  'http2-wrapper': "got's HTTP/2, which Modly does not speak. It makes a TLS context when it is imported.",
  'cacheable-lookup': "got's DNS cache, which core/modly/http.ts leaves off.",
  'cacheable-request': "got's HTTP cache, likewise.",
  'decompress-response': "got's decompression, likewise.",
  minimatch: "oclif's search for plugins, in whose place cli/plugins/load.ts hands it the plugins.",
}

export const alias = Object.fromEntries(Object.keys(LEFT_OUT).map((name) => [name, './scripts/left-out.js']))

/** Large, or with WebAssembly files beside them. They are loaded from node_modules by the commands that use them. */
export const MESH_LIBRARIES = ['@gltf-transform/*', 'draco3dgltf', 'fflate', 'heic-decode', 'saxes', 'yauzl']

/** Code from V8's cache cannot call `import()`, so oclif loads plugins through the one that bin/load.cjs passes in. */
export const importShim = {
  name: 'import-shim',
  setup(bundler) {
    bundler.onLoad({ filter: /@oclif[\\/]core[\\/]lib[\\/]module-loader\.js$/ }, async ({ path }) => {
      const source = await readFile(path, 'utf8')
      if (!source.includes('await import('))
        throw new Error(`${path} no longer calls import(). Update the shim.`)
      return { contents: source.replaceAll('await import(', 'await importModule(') }
    })
    // manifold-3d is an ES module only, which Node 20 cannot require.
    bundler.onResolve({ filter: /^manifold-3d$/ }, ({ path }) => ({ path, namespace: 'es-only' }))
    bundler.onLoad({ filter: /./, namespace: 'es-only' }, ({ path }) => ({
      contents: `export default async (...args) => (await importModule('${path}')).default(...args)`,
    }))
  },
}
