import { expect } from 'chai'

import { readManifest } from '../../dist/core/agents/tools/manifest.js'
import { picture } from '../support/probe.js'
import { createSandbox, packageRoot } from '../support/sandbox.js'

/** Values that get a command past its flags, by the name of the flag or argument. */
const VALUES = {
  image: 'a.png',
  path: 'Default/a.glb',
  out: 'out.glb',
  repo: 'no repository',
  source: 'no source',
  'older-than-days': '1',
  'target-faces': '500',
  iterations: '1',
  'input-json': '{"imagePath": "a.png", "modelId": "probe/generate"}',
}

/** These take no required input, and would otherwise look outside the sandbox. */
const EXTRA_FLAGS = { 'backend:start': ['--api-dir', 'none'] }

function requiredWords({ id, args, flags }) {
  const required = (inputs) => Object.entries(inputs).filter(([, input]) => input.required)
  const valueOf = (name, { options }) => VALUES[name] ?? options?.[0] ?? 'x'
  return [
    ...required(args).map(([name, arg]) => valueOf(name, arg)),
    ...required(flags).flatMap(([name, flag]) => [`--${name}`, valueOf(name, flag)]),
    ...(EXTRA_FLAGS[id] ?? []),
  ]
}

/** `json` has already parsed all of stdout as one JSON value. */
function expectEnvelope({ ok, code, data, error, meta, stderr }) {
  expect(ok).to.equal(code === 0)
  expect(meta.apiUrl).to.be.a('string')
  expect(stderr).to.not.match(/^\s+at /m)
  if (ok) return void expect(data).to.be.an('object')
  for (const text of [error.code, error.message, error.hint]) expect(text).to.be.a('string').and.not.be.empty
  expect(error.code).to.not.equal('MODLY_ERROR', error.message)
}

describe('every command, under --json', () => {
  for (const command of readManifest(packageRoot).values()) {
    const words = command.id.split(':')
    it(`${words.join(' ')} gives one envelope on a usage error and with Modly down`, async () => {
      const env = { MODLY_EXPERIMENTAL_RECIPE_EXECUTE: '1', MODLY_LAUNCHER: 'none' }
      const user = await createSandbox(env)
      await user.write('a.png', picture(1))
      const [misused, down] = await Promise.all([
        user.json([...words, '--no-such-flag']),
        user.json([...words, ...requiredWords(command)]),
      ])
      expectEnvelope(misused)
      expect([misused.code, misused.error.code]).to.deep.equal([2, 'INVALID_USAGE'])
      expectEnvelope(down)
      if (down.error?.code === 'BACKEND_UNAVAILABLE') expect(down.code).to.equal(3)
      expect(command.examples).to.not.be.empty
      expect(command.examples.join('\n'), 'cmd keeps single quotes').to.not.match(/ '/)
    })
  }
})
