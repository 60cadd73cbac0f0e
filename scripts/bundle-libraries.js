// How libraries get into the bundle. They go in as published, but for the one shim below.
import { readFile } from 'node:fs/promises'

/** Whole modules that are imported but never used, and cost time at every start. Each is replaced by left-out.js. */
const LEFT_OUT = {
  'http2-wrapper': "got's HTTP/2, which Modly does not speak. It makes a TLS context when it is imported.",
  'cacheable-lookup': "got's DNS cache, which core/modly/http.ts leaves off.",
  'cacheable-request': "got's HTTP cache, likewise.",
  'decompress-response': "got's decompression, likewise.",
  'iconv-lite': "whatwg-encoding's decoders, in whose place Node's TextDecoder is used.",
  minimatch: "oclif's search for plugins, in whose place cli/plugins/load.ts hands it the plugins.",
}

export const alias = Object.fromEntries(Object.keys(LEFT_OUT).map((name) => [name, './scripts/left-out.js']))

const { dependencies } = JSON.parse(await readFile(new URL('../package.json', import.meta.url), 'utf8'))

/**
 * The package's `dependencies` are loaded from node_modules by the commands that use them: they are large, or have
 * binary files beside them. oclif is there for its plugins, and is bundled too. It asks for TypeScript if it finds it.
 */
export const external = [
  ...Object.keys(dependencies).filter((name) => name !== '@oclif/core'),
  'typescript',
  'ts-node',
]

/** ES modules, which Node 20 cannot require, and where each is found. copy-libraries.js has the first. */
const ES_ONLY = {
  'manifold-3d': "new URL('libraries/manifold-3d/manifold.js', __fileurl).href",
  watlas: "'watlas'",
}

/** Code from V8's cache cannot call `import()`, so plugins and ES modules load through the one that bin/load.cjs passes in. */
export const importShim = {
  name: 'import-shim',
  setup(bundler) {
    bundler.onLoad({ filter: /@oclif[\\/]core[\\/]lib[\\/]module-loader\.js$/ }, async ({ path }) => {
      const source = await readFile(path, 'utf8')
      if (!source.includes('await import('))
        throw new Error(`${path} no longer calls import(). Update the shim.`)
      return { contents: source.replaceAll('await import(', 'await importModule(') }
    })
    bundler.onLoad({ filter: /dist[\\/]core[\\/]geometry[\\/]/ }, async ({ path }) => {
      const source = await readFile(path, 'utf8')
      const load = (call, name) => (name in ES_ONLY ? `importModule(${ES_ONLY[name]})` : call)
      return { contents: source.replace(/\bimport\("([\w-]+)"\)/g, load) }
    })
  },
}
