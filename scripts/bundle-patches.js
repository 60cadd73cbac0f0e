// The few edits made to libraries on their way into the bundle. The build fails if one no longer applies.
import { readFile } from 'node:fs/promises'

const onFirstUse = (module) => `new Proxy({}, { get: (_, key) => require('${module}')[key] })`

/** By the end of a file's path: the text to find, and what replaces it. */
const PATCHES = {
  // Cached code cannot call `import()` itself, so it gets that from bin/load.cjs.
  '@oclif/core/lib/module-loader.js': [['await import(', 'await importModule(']],
  '@oclif/core/lib/config/ts-path.js': [['await import(', 'await importModule(']],

  // The rest put off work that most commands never need, and that together costs more than all of their own.
  '@oclif/core/lib/errors/handle.js': [['require("../help/index")', onFirstUse('../help/index')]],
  '@oclif/core/lib/flags.js': [
    ['require("./help")', onFirstUse('./help')],
    ['require("./errors")', onFirstUse('./errors')],
  ],
  '@oclif/core/lib/parser/help.js': [['require("../ux")', onFirstUse('../ux')]],
  '@oclif/core/lib/parser/parse.js': [['require("./errors")', onFirstUse('./errors')]],
  '@oclif/core/lib/parser/validate.js': [['require("./errors")', onFirstUse('./errors')]],
  'got/dist/source/core/options.js': [
    ["import http2wrapper from 'http2-wrapper'", `const http2wrapper = ${onFirstUse('http2-wrapper')}`],
    ["import https from 'node:https'", `const https = ${onFirstUse('node:https')}`],
    [
      "import { checkServerIdentity } from 'node:tls'",
      "const checkServerIdentity = (...args) => require('node:tls').checkServerIdentity(...args)",
    ],
  ],
  'string-width/index.js': [
    ['string.replace(emojiRegex(),', 'string.replace(/[^ -~]/.test(string) ? emojiRegex() : /$./,'],
  ],
  'got/dist/source/core/diagnostics-channel.js': [
    ["import { randomUUID } from 'node:crypto'", 'const randomUUID = () => Math.random().toString(36)'],
  ],
  // package.json names oclif's plugins exactly, with no patterns.
  '@oclif/core/lib/config/plugin-loader.js': [['require("minimatch")', '{ minimatch: (a, b) => a === b }']],
  // core/modly/http.ts uses neither got's cache nor its decompression.
  'got/dist/source/core/index.js': [
    [
      "import CacheableRequest, { CacheError as CacheableCacheError, } from 'cacheable-request'",
      'let CacheableRequest; class CacheableCacheError {}',
    ],
    ["import decompressResponse from 'decompress-response'", 'let decompressResponse'],
  ],
  '@sindresorhus/is/distribution/index.js': [
    [
      'new Intl.ListFormat(',
      '((...args) => ({ format: (list) => new Intl.ListFormat(...args).format(list) }))(',
    ],
  ],
}

export const patchLibraries = {
  name: 'patch-libraries',
  setup(bundler) {
    const unapplied = new Set(Object.values(PATCHES).flat())
    bundler.onLoad({ filter: /node_modules/ }, async ({ path }) => {
      const patches = PATCHES[path.replaceAll('\\', '/').split('node_modules/').at(-1)]
      if (!patches) return undefined
      let contents = await readFile(path, 'utf8')
      for (const patch of patches) {
        if (contents.includes(patch[0])) unapplied.delete(patch)
        contents = contents.replaceAll(...patch)
      }
      return { contents }
    })
    bundler.onEnd(() => ({
      errors: [...unapplied].map(([text]) => ({
        text: `A library no longer has \`${text}\`. Update scripts/bundle-patches.js.`,
      })),
    }))
  },
}
