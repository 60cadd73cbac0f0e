import { posix, win32 } from 'node:path'

import { expect } from 'chai'
import fc from 'fast-check'

import { normalizeWorkspacePath, workspaceUrl } from '../../dist/core/modly/workspace-path.js'

const SEEDED = { seed: 20_260_102, numRuns: 3000 }
const ROOTS = ['/home/me/Modly/workspace/', 'C:\\Users\\Me\\workspace']

function outcome(given) {
  try {
    return { path: normalizeWorkspacePath(given, 'path', ROOTS) }
  } catch (error) {
    expect(error.code).to.equal('VALIDATION_ERROR')
    return { reason: error.details.reason }
  }
}

const piece = fc.constantFrom(
  '/',
  '/',
  '\\',
  '.',
  '..',
  ' ',
  'a',
  'é',
  'b.glb',
  'C:',
  ':',
  '%2e',
  '\0',
  '\n',
  '/workspace/',
  'http://',
  ...ROOTS,
)
const anyPath = fc.array(piece, { maxLength: 7 }).map((pieces) => pieces.join(''))

describe('a workspace path', () => {
  it('is made relative', () => {
    const forms = [
      'Default/a b.glb',
      ' ./Default//./a b.glb/ ',
      'Default\\a b.glb',
      '/workspace/Default/a b.glb',
      '/home/me/Modly/workspace/Default/a b.glb',
      'c:/users/me/WORKSPACE/Default/a b.glb',
    ]
    for (const given of forms) expect(outcome(given), given).to.eql({ path: 'Default/a b.glb' })
  })

  it('is refused by cause', () => {
    const refusals = {
      path_traversal: ['../a.glb', 'a/../b.glb', 'a\\..\\b.glb', '/workspace/../a.glb'],
      absolute_path: [
        '/a.glb',
        '/home/me/Modly/workspace2/a.glb',
        '/HOME/me/Modly/workspace/a.glb',
        'D:\\a.glb',
        'C:a.glb',
        '\\\\host\\share\\a.glb',
      ],
      invalid_path: ['', ' ', '.', '/workspace/', 'a\0.glb', 'http://modly.test/a.glb'],
    }
    for (const [reason, paths] of Object.entries(refusals)) {
      for (const given of paths) expect(outcome(given), given).to.eql({ reason })
    }
  })

  it('never leaves the workspace, on any system', () => {
    const property = fc.property(anyPath, (given) => {
      const { path } = outcome(given)
      if (path === undefined) return
      expect(posix.resolve('/root', path)).to.equal(`/root/${path}`)
      expect(win32.resolve('C:\\root', path)).to.equal(`C:\\root\\${path.replaceAll('/', '\\')}`)
    })
    fc.assert(property, SEEDED)
  })

  it('means the same when it is given back, as it is or as a URL', () => {
    const property = fc.property(anyPath, (given) => {
      const { path } = outcome(given)
      if (path !== undefined)
        expect([outcome(path), outcome(workspaceUrl(path))]).to.eql([{ path }, { path }])
    })
    fc.assert(property, SEEDED)
  })
})
