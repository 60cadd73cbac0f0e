import { randomBytes } from 'node:crypto'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'

import { Queue } from 'bullmq'
import { expect } from 'chai'

import { sha256 } from '../../../dist/core/base/text/digest.js'
import { setUpKit } from '../../../test/support/kit.js'
import { picture, sphereGlb } from '../../../test/support/probe.js'
import { createSandbox, until } from '../../../test/support/sandbox.js'
import { keys, MOST_BYTES, PREFIX, queueName } from '../dist/layout.js'
import { startRedis, startWorker } from './support.js'

const PICTURE = { kind: 'image', file: 0 }
const MESH = { kind: 'mesh', file: 0 }

function glbNaming(uri) {
  const text = JSON.stringify({ asset: { version: '2.0' }, buffers: [{ uri, byteLength: 4 }] })
  const json = Buffer.from(text.padEnd(Math.ceil(text.length / 4) * 4))
  const header = Buffer.from('glTF\x02\0\0\0........JSON', 'latin1')
  header.writeUInt32LE(20 + json.length, 8)
  header.writeUInt32LE(json.length, 12)
  return Buffer.concat([header, json])
}

/** Each is `[what it tries, the reason for its refusal, how it differs from a good job]`. */
function badJobs({ secret, outside }) {
  const withParams = (params, node) => ({ node, step: { params } })
  const withMesh = (extension, content) => ({
    node: 'tools/polish',
    step: { inputs: [MESH] },
    files: [[extension, content]],
  })
  const described = (file) => ({ describe: (stored) => ({ ...stored, ...file }) })
  return [
    ['a path as an extension', 'malformed_job', described({ extension: '/../../../escaped.png' })],
    ['a file name', 'malformed_job', described({ name: '../escaped.png' })],
    ['a file past the limit', 'malformed_job', described({ bytes: MOST_BYTES + 1 })],
    ['an output folder', 'malformed_job', { data: { outDir: outside } }],
    ['a command line', 'malformed_job', { data: { argv: ['ext', 'install', 'a/b'] } }],
    ['a newer version', 'malformed_job', { data: { version: 2 } }],
    ['a workflow', 'malformed_order', { step: { workflow: secret } }],
    ['another node', 'malformed_order', { step: { node: 'tools/polish' } }],
    ['an input by its path', 'malformed_order', { step: { inputs: [{ kind: 'image', path: secret }] } }],
    [
      'an input that is no number',
      'malformed_order',
      { step: { inputs: [{ kind: 'image', file: secret }] } },
    ],
    ['a file that it did not bring', 'malformed_order', { step: { inputs: [{ kind: 'image', file: 1 }] } }],
    [
      'a file as a place to write',
      'malformed_order',
      { step: { params: { output_path: null }, paramFiles: { output_path: 0 } } },
    ],
    ['an absolute path', 'names_a_place', withParams({ left_image_path: secret }, 'kit/sides')],
    ['a path in a list', 'names_a_place', withParams({ extra_image_paths: [secret] })],
    ['a path deep in a param', 'names_a_place', withParams({ options: { inner: [{ source: secret }] } })],
    ['a workspace path', 'names_a_place', withParams({ mesh_path: 'Default/earlier.glb' })],
    ['a bare name for a path', 'names_a_place', withParams({ image_dir: 'Default' })],
    ['a file name in any param', 'names_a_place', withParams({ style: 'secret.png' })],
    ['a way up', 'names_a_place', withParams({ collection: '..' })],
    ['a Windows path', 'names_a_place', withParams({ style: 'C:\\Users' })],
    ['a path that starts at home', 'names_a_place', withParams({ style: '~' })],
    ['a path in a prompt param', 'names_a_place', withParams({ negative_prompt: secret })],
    [
      'a path as its text',
      'names_a_place',
      { node: 'tools/expand', step: { inputs: [{ kind: 'text', text: secret }] } },
    ],
    ['a folder to write in', 'names_a_place', withParams({ output_dir: outside })],
    [
      'a folder for a process',
      'names_a_place',
      { ...withMesh('.glb', sphereGlb({})), step: { inputs: [MESH], params: { output_path: 'Exports' } } },
    ],
    ['weights to fetch', 'names_a_place', withParams({ checkpoint: 'owner/model' })],
    ['a program to run', 'names_a_place', withParams({ blender_path: 'python3' })],
    ['an OBJ that names a file', 'names_other_files', withMesh('.obj', `v 0 0 0\nmtllib ${secret}\n`)],
    [
      'a PLY that names a file',
      'names_other_files',
      withMesh('.ply', `ply\ncomment TextureFile ${secret}\n`),
    ],
    ['a GLB that names a file', 'names_other_files', withMesh('.glb', glbNaming(secret))],
    ['a mesh in disguise', 'malformed_order', withMesh('.bin', glbNaming(secret))],
  ]
}

describe('a job is data', () => {
  it('is refused if it could reach outside its folder, and the worker goes on', async () => {
    const [redis, kit, elsewhere] = await Promise.all([startRedis(), setUpKit(), createSandbox()])
    const secret = await elsewhere.write('secret.png', picture(66))
    await startWorker(redis, 'one', { modly: kit.modly, box: kit.user })
    const queueOf = (node) => new Queue(queueName(node), { connection: redis.client, prefix: PREFIX })

    async function send({
      node = 'kit/shape',
      step,
      data,
      files = [['.png', picture(1)]],
      describe = (file) => file,
    }) {
      const jobId = randomBytes(16).toString('hex')
      const stored = []
      for (const [number, [extension, content]] of files.entries()) {
        await redis.client.hset(keys.input(jobId, number), 0, content)
        stored.push(describe({ extension, bytes: Buffer.byteLength(content), sha256: sha256(content) }))
      }
      const whole = { params: {}, paramFiles: {}, inputs: [PICTURE], ...step }
      const job = {
        version: 1,
        batch: '00000000',
        label: '../../label.png',
        step: whole,
        files: stored,
        ...data,
      }
      await queueOf(node).add('job', job, { jobId })
      return JSON.parse(await until(() => redis.client.get(keys.answer(jobId))))
    }

    const folders = [
      elsewhere.root,
      kit.user.home,
      kit.user.cwd,
      kit.modly.workspaceDir,
      kit.modly.modelsDir,
      kit.modly.extensionsDir,
    ]
    const listAll = () => Promise.all(folders.map((folder) => readdir(folder, { recursive: true })))
    const before = await listAll()
    for (const [what, reason, job] of badJobs({ secret, outside: elsewhere.cwd })) {
      const { kind, details } = await send(job)
      expect([kind, details?.reason], what).to.deep.equal(['failure', reason])
    }
    const badId = await queueOf('kit/shape').add('job', {}, { jobId: '../../escaped' })
    await until(() => badId.isFailed())
    const uninstalled = await queueOf('owner/missing').add('job', {}, { jobId: 'c'.repeat(32) })

    expect([await kit.models(), await kit.processes()]).to.deep.equal([[], []])
    expect(await listAll()).to.deep.equal(before)
    expect(await readdir(join(kit.user.stateDir, 'fleet'), { recursive: true })).to.have.length(1)
    expect((await send({})).kind, 'the job that they all differ from').to.equal('result')
    expect(await uninstalled.getState()).to.equal('waiting')
    expect(kit.modly.requests.filter(({ method }) => method !== 'GET').map(({ path }) => path)).to.deep.equal(
      ['/extensions/reload', '/generate/from-image'],
    )
  })
})
