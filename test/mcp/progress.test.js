import { mock } from 'node:test'

import { expect } from 'chai'

import { progressNotifier } from '../../dist/mcp/progress.js'

describe('progress notifications', () => {
  afterEach(() => mock.restoreAll())

  it('repeat news that does not change, with a rising figure, but not at every poll', () => {
    let now = 1_000_000
    mock.method(Date, 'now', () => now)
    const sent = []
    const report = progressNotifier('token', async ({ params }) => sent.push(params.progress))
    for (let poll = 0; poll < 100; poll++, now += 50) report({ message: 'running', percent: 40 })
    expect(sent).to.eql([40, 40.001, 40.002])
  })
})
