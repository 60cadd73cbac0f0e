import { expect } from 'chai'
import fc from 'fast-check'

import { checkParams } from '../../dist/core/nodes/params/check.js'
import { coerceParam } from '../../dist/core/nodes/params/coerce.js'
import { defaultParams, readParamSpecs } from '../../dist/core/nodes/params/schema.js'

const holds = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 300 })
const specOf = (item) => readParamSpecs([{ id: 'p', ...item }])[0]

function refusalOf(item, word) {
  try {
    checkParams([specOf(item)], { p: coerceParam(word, specOf(item)) })
    return undefined
  } catch (error) {
    return error.details.reason
  }
}

describe('--param', () => {
  it('reads back any value of the declared type', () => {
    const typed = fc.oneof(
      fc.tuple(fc.constant('int'), fc.maxSafeInteger()),
      fc.tuple(
        fc.constantFrom('float', 'number'),
        fc.double({ min: -1e15, max: 1e15, noNaN: true }).map((n) => n + 0),
      ),
      fc.tuple(fc.constantFrom('bool', 'boolean'), fc.boolean()),
      fc.tuple(fc.constantFrom('string', 'text'), fc.oneof(fc.string(), fc.json())),
    )
    holds(typed, ([type, value]) => coerceParam(String(value), specOf({ type })) === value)
  })

  it('gives a select the type of its option', () => {
    const option = fc.oneof(
      fc.integer(),
      fc.integer().map(String),
      fc.boolean(),
      fc.constantFrom('true', 'false'),
      fc.string(),
    )
    holds(fc.uniqueArray(option, { minLength: 1, selector: String }), (values) => {
      const spec = specOf({ type: 'select', options: values.map((value) => ({ value })) })
      return values.every((value) => coerceParam(String(value), spec) === value)
    })
  })

  it('lets through only whole numbers in range, whatever is typed', () => {
    holds(
      fc.oneof(fc.string(), fc.integer({ min: -20, max: 20 }).map(String), fc.double().map(String)),
      (word) => {
        const isValid =
          /^[\d\s.e+-]*\d[\d\s.e+-]*$/i.test(word) && Number.isInteger(+word) && +word >= 1 && +word <= 10
        return (refusalOf({ type: 'int', min: 1, max: 10 }, word) === undefined) === isValid
      },
    )
  })

  it('takes no blank, hex or overlong word for a number', () => {
    for (const word of ['', ' ', '0x10', 'Infinity', '1,5', '12345678901234567890']) {
      expect(refusalOf({ type: 'float' }, word), word).to.equal('invalid_type')
    }
  })

  it('changes no undeclared text in reading it as JSON', () => {
    const words = ['42', '1.5', '2.0', 'true', '[1]', '007', '1.10', '12345678901234567890', 'null', '']
    const values = [42, 1.5, 2, true, [1], '007', '1.10', '12345678901234567890', 'null', '']
    expect(words.map((word) => coerceParam(word))).to.deep.equal(values)
  })

  it('reads a JSON Schema, and skips what is unusable in a list', () => {
    const specs = readParamSpecs({ properties: { steps: { type: 'integer', minimum: 1, default: 4 } } })
    expect(specs[0]).to.include({ id: 'steps', type: 'int', min: 1 })
    expect(defaultParams(specs)).to.deep.equal({ steps: 4 })
    expect(readParamSpecs([null, 3, { type: 'int' }, { id: 'x', type: 'colour' }])).to.have.length(1)
  })
})
