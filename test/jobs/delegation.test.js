import { stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { delegatedNode } from '../../dist/core/jobs/delegation/delegated-node.js'
import { contextOf } from '../support/context.js'
import { createSandbox, until } from '../support/sandbox.js'

const OFFER = {
  id: 'far/write',
  version: '1',
  description: { runKind: 'processRun', usesModly: false, takes: [], gives: 'audio' },
}

describe('a step that is done elsewhere', () => {
  it('is stored once when two commands collect it, so that neither finds it overwritten', async () => {
    const user = await createSandbox()
    const context = contextOf(user)
    const waiting = []
    const runner = {
      release: async () => {},
      async run(_order, { folder }) {
        await new Promise((resume) => waiting.push(resume))
        await writeFile(join(folder, 'tone.wav'), 'sound')
        return { file: join(folder, 'tone.wav'), warnings: [] }
      },
    }
    const collecting = []
    let id
    for (const node of [delegatedNode(OFFER, runner), delegatedNode(OFFER, runner)]) {
      const step = { node, params: { given: {}, sent: {}, files: {} }, inputs: [] }
      id = (await node.start(context, step, { idempotencyKey: 'one' })).runId
      collecting.push(node.elsewhere.complete(context, id, { id: 'batch' }))
      await until(() => waiting.length === collecting.length)
    }

    const files = []
    for (const [at, resume] of waiting.entries()) {
      resume()
      await collecting[at]
      const { ino, mtimeMs } = await stat(join(user.stateDir, 'workspace', 'Delegated', `${id}.wav`))
      files.push({ ino, mtimeMs })
    }
    expect(files[1]).to.deep.equal(files[0])
  })
})
