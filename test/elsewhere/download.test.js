import { expect } from 'chai'

import { QUANTIZED, QUANTIZED_FILES } from '../extensions/quantized.js'
import { expectMustRunThere, setUpElsewhere } from './support.js'

async function setUp(model) {
  const { modly, user } = await setUpElsewhere({ models: [{ ...model, downloaded: false }] })
  modly.hub.repositories['acme/gguf'] = QUANTIZED_FILES
  return { modly, download: (...flags) => user.json(['model', 'download', model.id, ...flags]) }
}

describe('model download with a Modly elsewhere', () => {
  const TRELLIS = { ...QUANTIZED, id: 'trellis2/generate', version: '1.0.10' }

  it('refuses a model with variants, whose weights it would leave out', async () => {
    const { modly, download } = await setUp(TRELLIS)
    expectMustRunThere(await download())
    expectMustRunThere(await download('--variant', 'Q4'))
    expect(modly.hub.fetches).to.eql([])
  })

  it('downloads a version from before the variants, and warns that it saw no manifest', async () => {
    const { download } = await setUp({ id: TRELLIS.id, version: '1.0.7', hf_repo: 'acme/gguf' })
    const { data } = await download()
    expect([data.complete, data.warnings.map(({ code }) => code)]).to.eql([true, ['MANIFEST_UNKNOWN']])
  })

  it('does not say that a model without a repository needs no weights', async () => {
    const { download } = await setUp({ id: 'demo/sourced' })
    expectMustRunThere(await download())
    expect((await download('--repo-id', 'acme/gguf')).code).to.equal(0)
  })

  it("fails if the extension's check is still unmet", async () => {
    const { download } = await setUp({
      id: 'demo/stale',
      hf_repo: 'acme/gguf',
      download_check: 'renamed.bin',
    })
    const { code, error } = await download()
    expect([code, error.code, error.details.reason]).to.eql([1, 'DOWNLOAD_FAILED', 'checks_unmet'])
  })
})
