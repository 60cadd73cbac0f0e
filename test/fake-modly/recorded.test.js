import { mkdir, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { startFakeModly } from '../support/fake-modly.js'
import { describeWith } from '../support/needs.js'
import { rawClient } from '../support/raw-client.js'
import { testData } from '../support/sandbox.js'

const folder = testData('backend')
const readJson = async (name) => JSON.parse(await readFile(join(folder, name), 'utf8'))

const RUN_ID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/g
const MESH_NAME = /\d{10}_[\da-f]{8}\.glb/g

/** An answer without what differs from run to run. The recording's 422 is in the words of an older FastAPI. */
function comparable(json) {
  const text = JSON.stringify(json ?? null, (key, value) => {
    if (key === 'progress' || key === 'step' || key.endsWith('_dir')) return typeof value
    if (value?.loc) return value.loc
    if (typeof value !== 'string') return value
    if (value.startsWith('Traceback')) return value.trim().split('\n').at(-1)
    return value.replace(/ Click 'Repair'.*/, '')
  })
  return JSON.parse(text.replace(RUN_ID, 'ID').replace(MESH_NAME, 'MESH'))
}

describeWith('data')('the fake, against what was recorded from Modly 0.4.1', () => {
  it('has the same routes', async () => {
    const routesOf = ({ paths }) =>
      Object.entries(paths).flatMap(([path, methods]) =>
        Object.keys(methods).map((method) => `${method} ${path}`),
      )
    const recorded = await readJson('openapi.json')
    const { json } = await rawClient((await startFakeModly({ mode: '0.4.1' })).url).get('/openapi.json')
    expect(json.info).to.eql(recorded.info)
    expect(routesOf(json)).to.have.members(routesOf(recorded))
  })

  it('gives the same answers', async () => {
    const exchanges = await readJson('exchanges.json')
    const recorded = (name) => exchanges.find((exchange) => exchange.name === name).response.json
    const models = []
    const modly = await startFakeModly({ mode: '0.4.1', models, pymeshlab: false })
    const raw = rawClient(modly.url)
    let runId = ''
    let meshName = ''

    const heldRun = async () => {
      modly.hold()
      await raw.sampling((runId = await raw.submit()))
    }
    /** What happened between the recorded exchanges, by the name of the one that follows. */
    const preparations = {
      async reload() {
        models.push(...recorded('models').map((model) => ({ ...model, params_schema: recorded('params') })))
        const manifest = { id: 'needs-setup', generator_class: 'G', nodes: [{ id: 'generate' }] }
        await mkdir(join(modly.extensionsDir, 'needs-setup'))
        for (const name of ['manifest.json', 'generator.py', 'build_vendor.py']) {
          await writeFile(join(modly.extensionsDir, 'needs-setup', name), JSON.stringify(manifest))
        }
      },
      'create run': modly.hold,
      async 'run, done'() {
        modly.release()
        ;[meshName] = (await raw.finished(runId)).output_url.match(MESH_NAME)
      },
      'run, failed': async () =>
        ({ run_id: runId } = await raw.generate({ fail: 'CUDA out of memory. Tried to allocate 2.00 GiB' })),
      'cancel run': heldRun,
      'create job': modly.release,
      'job, done': () => raw.finished(runId),
    }

    function replay(request) {
      const text = JSON.stringify(request).replace(RUN_ID, runId).replace(MESH_NAME, meshName)
      const { method, path, query, json, form, file } = JSON.parse(text)
      if (form) return raw.upload(path, { ...form, params: '{}' }, file.contentType)
      return method === 'GET' ? raw.get(path, query) : raw.post(path, { query, json })
    }

    for (const { name, request, response } of exchanges) {
      await preparations[name]?.()
      const { status, contentType, json, bytes } = await replay(request)
      runId = json?.run_id ?? json?.job_id ?? runId
      expect([status, contentType], name).to.eql([response.status, response.contentType])
      expect(comparable(json), name).to.eql(comparable(response.json))
      // The recorded download failed after its first event, for want of a library.
      if (response.text)
        expect(bytes.toString().replaceAll(' ', ''), name).to.contain(
          response.text.split('\n')[0].replaceAll(' ', ''),
        )
    }
  })
})
