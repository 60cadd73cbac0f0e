import { link, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'
import fc from 'fast-check'

import {
  fileNameFrom,
  isSameFile,
  isSamePath,
  windowsNameProblem,
} from '../../dist/core/base/system/paths.js'
import { createSandbox } from '../support/sandbox.js'

describe('comparing paths', () => {
  for (const [platform, one, other, same] of [
    ['win32', 'C:\\Pictures\\victim.png', 'c:/pictures/VICTIM.PNG', true],
    ['win32', 'C:\\a\\b\\..\\é.png', '\\\\?\\C:\\a\\É.png', true],
    ['win32', '\\\\nas\\share\\a\\', '\\\\?\\UNC\\NAS\\share\\a', true],
    ['win32', 'C:\\straße.png', 'C:\\strasse.png', false],
    ['win32', 'C:\\a.png', 'D:\\a.png', false],
    ['darwin', '/Users/a/caf\u00e9.png', '/users/A/CAFE\u0301.png', true],
    ['darwin', '/a/cafe.png', '/a/café.png', false],
    ['linux', '/a/victim.png', '/a/VICTIM.png', false],
    ['linux', '/a/./b/', '/a/b', true],
  ]) {
    it(`on ${platform}, ${one} is ${same ? '' : 'not '}${other}`, () => {
      expect(isSamePath(one, other, platform)).to.equal(same)
    })
  }

  it('knows one file by two names, and a missing one by its path', async () => {
    const { cwd } = await createSandbox()
    const [a, b, c, missing] = ['a', 'b', 'c', 'missing'].map((name) => join(cwd, name))
    await Promise.all([writeFile(a, 'x'), writeFile(c, 'x')])
    await link(a, b)

    expect(await isSameFile(a, b)).to.equal(true)
    expect(await isSameFile(a, c)).to.equal(false)
    expect(await isSameFile(a, missing)).to.equal(false)
    expect(await isSameFile(missing, `${cwd}/./missing`)).to.equal(true)
  })
})

describe('file names', () => {
  for (const [text, name] of [
    ['A red chair?', 'a-red-chair'],
    ['../../etc/passwd', 'etc-passwd'],
    ['--force "x": y.', 'force-x-y'],
    ['NUL', 'nul_'],
    ['com1!', 'com1_'],
    ['console', 'console'],
    ['赤い 椅子', '赤い-椅子'],
    ['🪑 ?', 'untitled'],
    ['椅'.repeat(200), '椅'.repeat(26)],
  ]) {
    it(`makes ${name} of its text`, () => expect(fileNameFrom(text)).to.equal(name))
  }

  it('makes a short, legal name of any text', () => {
    const isLegal = (text) => {
      const name = fileNameFrom(text)
      return /^[^-./\\\s][^/\\\s]*$/.test(name) && !windowsNameProblem(name) && Buffer.byteLength(name) <= 80
    }
    fc.assert(fc.property(fc.string({ unit: 'binary', size: 'medium' }), isLegal), { seed: 1 })
  })

  for (const [name, problem] of [
    ['what?.glb', 'has a ? in it'],
    ['ab:c.glb', 'has a : in it'],
    ['a\tb', 'has a control character in it'],
    ['chair.', 'ends in a dot or a space'],
    ['Aux.tar.gz', 'is the name of a device'],
    ['auxiliary.glb', undefined],
  ]) {
    it(`says of ${JSON.stringify(name)} on Windows: ${problem ?? 'nothing'}`, () => {
      expect(windowsNameProblem(name)).to.equal(problem)
    })
  }
})
