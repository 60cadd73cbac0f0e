import { join } from 'node:path'

import { expect } from 'chai'

import { parseJsonObject, readJsonObject } from '../../dist/core/base/text/json.js'
import { createSandbox } from '../support/sandbox.js'

const MB = 1024 * 1024
const nested = (levels) => `${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}`
const ofSize = (bytes) => `{"a":"${'x'.repeat(bytes - 8)}"}`

describe("a user's JSON file", () => {
  let user
  beforeEach(async () => (user = await createSandbox()))

  const read = async (content) => readJsonObject(await user.write('a.json', content), 'params')
  const reasonOf = (reading) =>
    reading.then(
      () => 'accepted',
      (error) => error.details.reason,
    )

  it('is read however an editor saved it', async () => {
    const text = '{\r\n  "name": "椅子 é"\r\n}\r\n'
    const utf16 = (value) => Buffer.from(value, 'utf16le')
    const forms = [text, `\uFEFF${text}`, utf16(`\uFEFF${text}`), utf16(`\uFEFF${text}`).swap16()]
    for (const form of forms) expect(await read(form)).to.eql({ name: '椅子 é' })
  })

  it('is refused by cause', async () => {
    expect(await reasonOf(read(''))).to.equal('invalid_json')
    expect(await reasonOf(read('{"a": 1,}'))).to.equal('invalid_json')
    expect(await reasonOf(read('null'))).to.equal('not_an_object')
    expect(await reasonOf(read(Buffer.from('{"a": "é"}', 'latin1')))).to.equal('unknown_encoding')
    expect(await reasonOf(read(Buffer.from('{}', 'utf16le')))).to.equal('unknown_encoding')
    expect(await reasonOf(readJsonObject(user.cwd, 'params'))).to.equal('not_a_file')
    expect(await reasonOf(readJsonObject(join(user.cwd, 'none.json'), 'params'))).to.equal('missing_file')
  })

  it('may be 5 MB and 64 levels deep, and no more', async () => {
    expect(await reasonOf(read(ofSize(5 * MB)))).to.equal('accepted')
    expect(await reasonOf(read(ofSize(5 * MB + 1)))).to.equal('too_large')
    expect(await reasonOf(read(nested(64)))).to.equal('accepted')
    expect(await reasonOf(read(nested(65)))).to.equal('too_deep')
    expect(await reasonOf(read(nested(200_000)))).to.equal('too_deep')
  })
})

describe('JSON in a flag', () => {
  const hintFor = (text, label) => {
    try {
      return parseJsonObject(text, { field: 'params', label })
    } catch (error) {
      return error.hint
    }
  }

  it('is refused with a way round the shell that took its quotes', () => {
    for (const text of ['{seed:1}', "'{seed:1}'"]) {
      expect(hintFor(text, '--params-json')).to.match(/cmd and PowerShell.*--param seed=1/)
    }
    expect(hintFor('{"seed":1,}', '--params-json')).to.match(/^Write one JSON object.*--param seed=1/)
    expect(hintFor('{a:1}', '--setup-payload-json')).to.contain('backslash').and.not.to.contain('--param')
  })
})
