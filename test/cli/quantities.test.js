import { expect } from 'chai'

import { readCount } from '../../dist/core/base/text/counts.js'
import { readLength } from '../../dist/core/geometry/option.js'

describe('numbers as people type them', () => {
  it('reads counts', () => {
    const counts = {
      '20k': 20_000,
      '1.5M': 1_500_000,
      '1.1K': 1100,
      '20,000': 20_000,
      '1,200,000': 1_200_000,
      7: 7,
    }
    for (const [word, value] of Object.entries(counts)) expect(readCount(word), word).to.equal(value)
    for (const word of ['', 'k', '1,5M', '20,00', '-2k', '2kk'])
      expect(readCount(word), word).to.equal(undefined)
  })

  it('reads lengths', () => {
    const lengths = { '80mm': 80, '8 CM': 80, '3in': 76.2, '.5m': 500 }
    for (const [word, millimetres] of Object.entries(lengths))
      expect(readLength(word), word).to.deep.equal({ millimetres })
    for (const word of ['80', 'mm', '0mm', '-3in', '3ft', '3constructor'])
      expect(readLength(word), word).to.equal(undefined)
  })
})
