import { isAscii } from 'node:buffer'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

import { expect } from 'chai'

import { packageRoot } from '../support/sandbox.js'

describe('the package', () => {
  it('cannot be imported, at its root or below', async () => {
    for (const specifier of ['modly-cli-mcp', 'modly-cli-mcp/dist/entries.js']) {
      const outcome = await import(specifier).catch((error) => error)
      expect(outcome.code).to.equal('ERR_PACKAGE_PATH_NOT_EXPORTED')
    }
  })

  it('names no registry in its lock file', () => {
    expect(readFileSync(join(packageRoot, 'package-lock.json'), 'utf8')).to.not.contain('"resolved"')
  })

  it('has a bundle of plain ASCII, which is how it is read', () => {
    expect(isAscii(readFileSync(join(packageRoot, 'dist', 'bundle.cjs')))).to.be.true
  })

  it('names each code cache after the Node that wrote it, since another Node could crash on it', () => {
    const caches = readdirSync(join(packageRoot, 'dist')).filter((name) => name.endsWith('.cache'))
    const node = `${process.version}-${process.platform}-${process.arch}`
    expect(caches).to.include.members([`cli-${node}.cache`, `mcp-${node}.cache`, `mesh-${node}.cache`])
  })

  it('ships the licences of the code in its bundle', () => {
    const notices = readFileSync(join(packageRoot, 'dist', 'THIRD-PARTY-LICENSES.txt'), 'utf8')
    expect(notices).to.match(/^got \d.*\(MIT\)\n\nMIT License/m)
  })
})
