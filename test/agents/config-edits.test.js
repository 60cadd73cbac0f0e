import { expect } from 'chai'
import fc from 'fast-check'

import { jsonc } from '../../dist/core/agents/clients/jsonc.js'
import { toml } from '../../dist/core/agents/clients/toml.js'

const ENTRY = { command: 'C:\\Program Files\\node.exe', args: ['a "b"', '# c', '// d'] }
const plain = (value) => JSON.parse(JSON.stringify(value))

/** Objects as people type them: on one line or many, with comments in every gap, and perhaps a trailing comma. */
function objectText(properties) {
  const gap = fc.constantFrom('', ' ', '\n  ', '\n\n\t', ' // a, "note" }\n  ', ' /* b, } */ ')
  const spaced = (text) => fc.tuple(gap, text, gap).map((parts) => parts.join(''))
  return fc
    .tuple(fc.tuple(...properties.map(spaced)), fc.boolean(), gap)
    .map(([parts, comma, end]) => `{${parts.join(',')}${comma && parts.length > 0 ? ',' : ''}${end}}`)
}
const someOf = (texts) => fc.shuffledSubarray(texts).map((chosen) => chosen.map((text) => fc.constant(text)))
const OTHER_SERVERS = ['"a": {"command": "x"}', '"b": {\n "modly": ["//", "}"] }']

const jsoncConfig = (extraServers) =>
  fc
    .tuple(someOf(OTHER_SERVERS), someOf(['"theme": "dark"', '"modly": 1e3']), fc.nat(2))
    .chain(([servers, others, at]) => {
      const section = objectText(servers.toSpliced(at, 0, ...extraServers)).map((text) => `"mcp": ${text}`)
      return objectText(others.toSpliced(at, 0, section))
    })
    .chain((text) => fc.constantFrom(text, `// top\n${text}\n`, text.replaceAll('\n', '\r\n')))

const commentsOf = (text) => text.match(/\/\/ a, "note" \}|\/\* b, \} \*\/|\/\/ top/g)

describe('editing JSON with comments', () => {
  it('adds the entry and nothing else, and removing it gives the text back', () => {
    fc.assert(
      fc.property(jsoncConfig([]), (text) => {
        const before = plain(jsonc.parse(text))
        const added = jsonc.setKeys(text, 'mcp', ENTRY)
        expect(plain(jsonc.parse(added))).to.eql({ ...before, mcp: { ...before.mcp, modly: ENTRY } })
        expect(commentsOf(added)).to.eql(commentsOf(text))

        const removed = jsonc.removeEntry(added, 'mcp')
        if (Object.keys(before.mcp).length > 0) expect(removed).to.equal(text)
        else expect(removed.replace(/\s/g, '')).to.equal(text.replace(/\s/g, ''))
      }),
      { seed: 7, numRuns: 300 },
    )
  })

  it('removes an entry from any position and keeps every comment around it', () => {
    fc.assert(
      fc.property(jsoncConfig([fc.constant('"modly": {"command": "old"}')]), (text) => {
        const expected = plain(jsonc.parse(text))
        delete expected.mcp.modly
        const removed = jsonc.removeEntry(text, 'mcp')
        expect(plain(jsonc.parse(removed))).to.eql(expected)
        expect(commentsOf(removed)).to.eql(commentsOf(text))
      }),
      { seed: 8, numRuns: 300 },
    )
  })

  it("follows the file's indentation and line ends", () => {
    expect(jsonc.setKeys('{\r\n\t"a": 1 // one\r\n}\r\n', 'mcp', { b: 2 })).to.equal(
      '{\r\n\t"a": 1, // one\r\n\t"mcp": {\r\n\t\t"modly": {\r\n\t\t\t"b": 2\r\n\t\t}\r\n\t}\r\n}\r\n',
    )
  })

  it('fills a file that is empty or only a comment, and edits the last of a repeated key', () => {
    for (const text of ['', '\n', '// soon', '{"mcp": {"modly": {}}, "mcp": {}}']) {
      expect(plain(jsonc.parse(jsonc.setKeys(text, 'mcp', ENTRY))), text).to.eql({ mcp: { modly: ENTRY } })
    }
  })
})

describe('editing TOML', () => {
  const PIECES = [
    '# a comment\n',
    '\n',
    '[mcp_servers.other] # theirs\ncommand = "x"\n',
    '[notes]\ntext = """\n[mcp_servers.modly]\ncommand = "not ours"\n"""\n',
    '[[hooks]]\nlists = [\n  ["a"], # first\n  ["b"]\n]\n',
    '[mcp_servers."modly.two"]\ncommand = "y"\n',
  ]

  it('adds the entry and nothing else, and removing it gives the text back', () => {
    const config = fc
      .shuffledSubarray(PIECES)
      .map((pieces) => `model = "m"\n${pieces.join('')}`)
      .chain((text) => fc.constantFrom(text, text.trimEnd(), text.replaceAll('\n', '\r\n')))
    fc.assert(
      fc.property(config, (text) => {
        const before = plain(toml.parse(text))
        const added = toml.setKeys(text, 'mcp_servers', ENTRY)
        expect(plain(toml.parse(added))).to.eql({
          ...before,
          mcp_servers: { ...before.mcp_servers, modly: ENTRY },
        })
        expect(toml.removeEntry(added, 'mcp_servers')).to.equal(text)
      }),
      { seed: 9, numRuns: 200 },
    )
  })

  const EXISTING = `[mcp_servers."modly"] # ours
args = [
  "#old",
] # why
enabled = true

[mcp_servers.modly.env]
A = "1"

# about the next one
[other]
`

  it('changes keys where they stand, and keeps their comments', () => {
    expect(toml.setKeys(EXISTING, 'mcp_servers', { command: 'node', args: ['new'] })).to.equal(
      EXISTING.replace(/args = .*?\] # why/s, 'command = "node"\nargs = [ "new" ] # why'),
    )
  })

  it("removes the entry with its own tables, and not the next table's comment", () => {
    expect(toml.removeEntry(EXISTING, 'mcp_servers')).to.equal('\n# about the next one\n[other]\n')
  })

  it('takes over an entry written inline or with dotted keys', () => {
    for (const entry of [
      'modly = { command = "old", env = { A = "1" } }',
      'modly.command = "old"\nmodly.env.A = "1"',
    ]) {
      const edited = toml.setKeys(
        `[mcp_servers]\n${entry}\nother = { command = "x" }\n`,
        'mcp_servers',
        ENTRY,
      )
      expect(plain(toml.parse(edited)).mcp_servers).to.eql({
        other: { command: 'x' },
        modly: { ...ENTRY, env: { A: '1' } },
      })
    }
  })
})
