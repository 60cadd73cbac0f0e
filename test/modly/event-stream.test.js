import { expect } from 'chai'
import fc from 'fast-check'

import { readEvents } from '../../dist/core/modly/downloads/event-stream.js'

const SEEDED = { seed: 20_260_101, numRuns: 200 }

async function eventsOf(chunks) {
  const events = []
  for await (const event of readEvents(chunks)) events.push(event)
  return events
}

function split(bytes, sizes) {
  const chunks = []
  for (let start = 0; start < bytes.length; start += chunks.at(-1).length) {
    chunks.push(bytes.subarray(start, start + sizes[chunks.length % sizes.length]))
  }
  return chunks
}

const event = fc.record(
  { percent: fc.nat(100), status: fc.string({ unit: 'binary' }) },
  { noNullPrototype: true },
)
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 })

describe('the download stream', () => {
  it('gives the same events however its bytes are split and its lines end', async () => {
    const noise = fc.constantFrom('', ': ping\n\n', 'event: progress\n', 'id: 1\n', 'data:\n\n')
    const property = fc.asyncProperty(
      fc.array(event),
      sizes,
      fc.constantFrom('\n', '\r\n', '\r'),
      noise,
      async (events, chunkSizes, lineEnd, between) => {
        const text = events.map((value) => `${between}data: ${JSON.stringify(value)}\n\n`).join('')
        expect(await eventsOf(split(Buffer.from(text.replaceAll('\n', lineEnd)), chunkSizes))).to.eql(events)
      },
    )
    await fc.assert(property, SEEDED)
  })

  it('gives exactly the whole events of a stream that is cut anywhere', async () => {
    const property = fc.asyncProperty(fc.array(event, { minLength: 1 }), fc.nat(), async (events, at) => {
      const frames = events.map((value) => Buffer.from(`data: ${JSON.stringify(value)}\n\n`))
      const cut = at % Buffer.concat(frames).length
      const isWhole = (_event, index) => Buffer.concat(frames.slice(0, index + 1)).length - 2 <= cut
      expect(await eventsOf([Buffer.concat(frames).subarray(0, cut)])).to.eql(events.filter(isWhole))
    })
    await fc.assert(property, SEEDED)
  })

  it('refuses a line without end, rather than holding it', async () => {
    function* endless() {
      yield Buffer.from('data: ')
      for (;;) yield Buffer.alloc(65_536, 'x')
    }
    const error = await eventsOf(endless()).catch((thrown) => thrown)
    expect([error.code, error.details.reason]).to.eql(['INVALID_STREAM', 'too_large'])
  })
})
