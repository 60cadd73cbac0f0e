import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

import { expect } from 'chai'

import { eitherModly } from '../support/either-modly.js'
import { itWith } from '../support/needs.js'

const LAST_STEP_SECONDS = 5.25

describe('The traps of Modly 0.4.1, which the fake must have', () => {
  let modly, raw
  beforeEach(async () => ({ raw } = modly = await eitherModly({ mode: '0.4.1' })))

  async function startLongRun() {
    const id = await raw.submit(modly.hold())
    await raw.sampling(id)
    return id
  }

  it("gives overlapping runs each other's meshes, as successes", async () => {
    await raw.generate()
    const tags = [1, 2, 3, 4, 5, 6]
    const ids = []
    modly.hold()
    for (const tag of tags) ids.push(await raw.submit({ tag, seconds: modly.isLive ? 0.5 : 0 }))
    modly.release()

    const runs = await Promise.all(ids.map(raw.finished))
    expect(runs.map(({ status }) => status)).to.eql(tags.map(() => 'done'))
    const received = await Promise.all(runs.map(({ output_url }) => raw.tagAt(output_url)))
    expect(received).to.have.members(tags).but.not.eql(tags)
  })

  for (const cancelRoute of ['/workflow-runs/ID/cancel', '/generate/cancel/ID']) {
    it(`kills the active run when ${cancelRoute} names a finished one`, async () => {
      const { run_id: finished } = await raw.generate()
      const active = await startLongRun()
      expect((await raw.post(cancelRoute.replace('ID', finished))).json).to.eql({ cancelled: true })
      expect((await raw.finished(active)).error).to.contain('Subprocess died during generation')
      expect((await raw.status(finished)).status).to.equal('done')
    })
  }

  it('kills the active run when every model is unloaded', async function () {
    // 0.3.6 lets the run finish first.
    if (modly.version.startsWith('0.3.')) this.skip()
    const id = await startLongRun()
    await raw.post('/model/unload-all')
    expect((await raw.finished(id)).error).to.contain('Subprocess died during generation')
  })

  const disturbances = {
    'a switch': () => raw.post('/model/switch', { query: { model_id: 'probe/other' } }),
    'a run of another model': () => raw.submit({}, 'probe/other'),
    'a reload': () => raw.post('/extensions/reload'),
  }
  for (const [name, disturb] of Object.entries(disturbances)) {
    it(`never ends a run that meets ${name} in its last step`, async () => {
      // Modly loses the run only if it is disturbed over half a second before the worker's last word.
      modly.hold()
      const id = await raw.submit({ last_step_seconds: LAST_STEP_SECONDS })
      await raw.reaches(id, ({ progress }) => progress === 82)
      const lastStep = sleep(modly.isLive ? LAST_STEP_SECONDS * 1000 + 2000 : 0)
      await disturb()
      modly.release()
      await lastStep
      await sleep(100)
      expect((await raw.status(id)).status).to.equal('running')
      await raw.post(`/workflow-runs/${id}/cancel`)
      expect((await raw.status(id)).status).to.equal('cancelled')
    })
  }

  // The fake always takes the worse course above.
  itWith('live')("fails the model's next run after a switch earlier in a run", async () => {
    const id = await startLongRun()
    await disturbances['a switch']()
    expect((await raw.finished(id)).status).to.equal('done')
    expect((await raw.generate()).error).to.contain("Unexpected response to load: {'type': 'unloaded'}")
  })

  it('resets the connection after a plain-text 500', async () => {
    const { hostname, port } = new URL(modly.url)
    const socket = connect({ host: hostname, port }).on('error', () => {})
    const closed = new Promise((resolve) => socket.on('close', resolve))
    let received = ''
    socket.on('data', (chunk) => (received += chunk))

    // Params that are JSON but not an object crash the route.
    const part = (headers, value) => `--x\r\nContent-Disposition: form-data; ${headers}\r\n\r\n${value}\r\n`
    const body = `${part('name="image"; filename="a.png"\r\nContent-Type: image/png', 'png')}${part('name="model_id"', 'probe/generate')}${part('name="params"', '[1]')}--x--\r\n`
    const head = `Host: ${hostname}\r\nContent-Type: multipart/form-data; boundary=x\r\nContent-Length: ${body.length}`
    socket.write(`POST /workflow-runs/from-image HTTP/1.1\r\n${head}\r\n\r\n${body}`)
    while (!received.endsWith('Internal Server Error')) await once(socket, 'data')
    expect(received)
      .to.match(/^HTTP\/1.1 500/)
      .and.not.to.match(/connection: close/i)

    socket.write(`GET /health HTTP/1.1\r\nHost: ${hostname}\r\n\r\n`)
    await closed
    expect(received).not.to.contain('"ok"')
  })
})
