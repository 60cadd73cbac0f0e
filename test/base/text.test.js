import { expect } from 'chai'
import fc from 'fast-check'

import { commandLine, errorLine, printable } from '../../dist/core/base/text/format.js'
import {
  maskSecrets,
  maskSecretValues,
  maskText,
  rememberSecretsIn,
} from '../../dist/core/base/text/secrets.js'
import { nearMatches } from '../../dist/core/base/text/suggest.js'

describe('secrets', () => {
  it('are masked by their look or by what precedes them', () => {
    const cases = {
      [`Invalid hf_${'a1'.repeat(17)}.`]: 'Invalid ***.',
      [`ghp_${'b2'.repeat(18)}`]: '***',
      'https://me:pass@modly.test/a': 'https://***@modly.test/a',
      'Authorization: Bearer abc.def-123': 'Authorization: Bearer ***',
      '/hf-download?token=abc&repo_id=a/b': '/hf-download?token=***&repo_id=a/b',
      '{"hf_token": "abc", "seed": "1"}': '{"hf_token": "***", "seed": "1"}',
    }
    for (const [text, masked] of Object.entries(cases)) expect(maskText(text)).to.equal(masked)
  })

  it('are masked by key, and wherever a known value turns up', () => {
    rememberSecretsIn({ MY_API_KEY: 'plain-looking-value', HOME: '/home/somebody' })
    const data = { hfToken: 'x', args: ['--key plain-looking-value', '/home/somebody'] }
    expect(maskSecrets(data)).to.eql({ hfToken: '***', args: ['--key ***', '/home/somebody'] })
  })

  it('spare a path or an id that a plain password happens to be part of', () => {
    rememberSecretsIn({ DB_PASSWORD: 'mariadb-dev', DB_TOKEN: 'x9Qk2LmZ7pWv' })
    const spared = [
      'mariadb-dev/a.glb',
      'Saved C:\\out\\mariadb-dev',
      'See mariadb-dev-2.glb.',
      '/a/my-mariadb-dev',
    ]
    for (const text of spared) expect(maskText(text)).to.equal(text)
    const masked = {
      'The password is mariadb-dev. Try again': 'The password is ***. Try again',
      'root/mariadb-dev@db.test/a': 'root/***@db.test/a',
      '/hooks/x9Qk2LmZ7pWv/a': '/hooks/***/a',
    }
    for (const [text, shown] of Object.entries(masked)) expect(maskText(text)).to.equal(shown)
    const names = { collection: 'mariadb-dev', modelId: 'mariadb-dev', workspace_path: 'token=1/a.glb' }
    expect(maskSecrets(names)).to.eql(names)
  })

  it('are stored masked only where the whole value is one', () => {
    rememberSecretsIn({ A_PASSWORD: 'x9Qk2LmZ7pWv' })
    const kept = { prompt: 'a sign: password=open', path: 'x9Qk2LmZ7pWv/a.glb', token: '' }
    const secret = { hf_token: 'x', auth: `hf_${'a1'.repeat(17)}`, from: 'https://me:pass@modly.test/a' }
    expect(maskSecretValues({ kept, secret })).to.eql({
      kept,
      secret: { hf_token: '***', auth: '***', from: 'https://***@modly.test/a' },
    })
  })

  it('do not take ordinary text with them', () => {
    const data = {
      max_tokens: 5,
      token: '',
      note: 'Call hf_hub_download for git@modly.test:a/b with a token.',
    }
    expect(maskSecrets(data)).to.eql(data)
  })
})

describe('text for people', () => {
  it('keeps letters, tabs and line ends, and no control character', () => {
    expect(printable('\x1b[31mé椅子\x1b[0m\t🪑\r\n')).to.equal('é椅子\t🪑\n')
    const text = fc.string({
      unit: fc.constantFrom('\x1b', '[', ']', '\x9b', '\x07', '\0', '\x7f', ';', '1', 'm'),
    })
    fc.assert(
      fc.property(text, (value) => !/\p{Cc}/u.test(printable(value))),
      { seed: 20_260_103 },
    )
  })

  it('gives the line of a traceback that names the error', () => {
    const traceback =
      'Traceback (most recent call last):\r\n  File "a.py"\r\ntorch.OutOfMemoryError: No room.\r\nSee the docs.\r\n'
    expect(errorLine(traceback)).to.equal('torch.OutOfMemoryError: No room.')
    expect(errorLine('\nFirst.\nSecond.')).to.equal('First.')
  })

  it('quotes a command so that it can be pasted', () => {
    expect(commandLine(['modly', "it's $x", ''], 'linux')).to.equal(`modly 'it'\\''s $x' ''`)
    expect(commandLine(['modly', 'C:\\my files'], 'win32')).to.equal('modly "C:\\my files"')
  })

  it('suggests slips and parts of a name, nearest first, and nothing far-fetched', () => {
    const ids = ['triposg/generate', 'triposr/generate', 'trellis2/refine']
    expect(nearMatches('TripoSR/generat', ids)).to.eql(['triposr/generate', 'triposg/generate'])
    expect(nearMatches('refine', ids)).to.eql(['trellis2/refine'])
    expect(nearMatches('banana', ids)).to.eql([])
  })
})
