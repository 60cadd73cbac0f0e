import { expect } from 'chai'

import { facts, table } from '../../dist/cli/layout.js'

describe('a table', () => {
  it('aligns wide characters by the cells that they take', () => {
    const rows = [
      ['椅子.png', true],
      ['a.png', undefined],
    ]
    expect(table(['name', 'done'], rows).split('\n')).to.eql([
      'NAME      DONE',
      '椅子.png  yes',
      'a.png     -',
    ])
  })

  it('keeps an empty first cell, and is empty without rows', () => {
    expect(table(['', 'id'], [['*', 'a b']])).to.equal('   ID\n*  a b')
    expect(facts({ unset: undefined })).to.equal('')
  })
})
