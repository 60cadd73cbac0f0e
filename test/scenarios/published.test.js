import { readdirSync, readFileSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import { basename, extname, join } from 'node:path'

import { expect } from 'chai'

import { sha256 } from '../../dist/core/base/text/digest.js'
import { eitherModly } from '../support/either-modly.js'
import { reload, userOf } from '../support/kit.js'
import { describeWith } from '../support/needs.js'
import { picture, sphereGlb, tagOf, tagOfPicture } from '../support/probe.js'
import { testData } from '../support/sandbox.js'
import { installStandIn } from '../support/stand-ins.js'

const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8').replace(/^\uFEFF/, ''))
const namesIn = (folder) => readdirSync(testData(folder)).filter((name) => name !== 'index.json')

function publishedManifests() {
  if (!testData('manifests')) return []
  return [
    ...namesIn('manifests').map((name) => [name, readJson(testData('manifests'), name, 'manifest.json')]),
    ...namesIn('manifests-abridged').map((name) => [name, readJson(testData('manifests-abridged'), name)]),
  ]
}

const PROMPT = 'a red chair'
/** Stands for any file that holds the second picture, since a node is given a copy. */
const VIEW = '<the view>'
const MESH = sphereGlb({ tag: 9, subdivisions: 2 })
const EXTENSIONS = { image: ['.png'], audio: ['.wav'], text: ['.txt'], mesh: ['.glb', '.ply'] }
/** Our own code does the work of these two, so no stand-in is called. */
const BUILT_IN = ['mesh-exporter', 'mesh-optimizer']

const schemaOf = (manifest, node) => [node.params_schema ?? manifest.params_schema].flat().filter(Boolean)

function kindsOf(manifest, node) {
  const declared = (node.inputs ?? [node.input]).map((input) => input?.type ?? input)
  // Text-to-image nodes often declare no input, and have a prompt among their params.
  const otherwise = node.output === 'image' ? 'text' : 'image'
  return declared.map(
    (kind) => ({ prompt: 'text', multi_image: 'image', undefined: otherwise })[kind] ?? kind,
  )
}

/** The desktop's defaults: the schema's, under the manifest's `param_defaults`, under the node's. */
function defaultsOf(manifest, node) {
  const overrides = { ...manifest.param_defaults, ...node.param_defaults }
  const pairs = schemaOf(manifest, node).map(({ id, default: usual }) => [id, overrides[id] ?? usual])
  return Object.fromEntries(pairs.filter(([, value]) => value !== undefined))
}

/** The arguments that give a node all that it declares, and the params that it should then receive. */
function requestFor(manifest, node, cwd) {
  const kinds = kindsOf(manifest, node)
  const [hasPicture, hasMesh, hasText] = ['image', 'mesh', 'text'].map((kind) => kinds.includes(kind))
  const args = [
    ...(hasPicture ? ['1.png'] : hasMesh ? ['ball.glb'] : []),
    ...(hasPicture && hasMesh ? ['--mesh', 'ball.glb'] : []),
    ...(hasText ? ['--prompt', PROMPT] : []),
  ]
  const params = defaultsOf(manifest, node)
  // Take 1 has a fixed seed, where the default asks for a random one.
  if (Number(params.seed) <= 0) params.seed = typeof params.seed === 'string' ? '1' : 1
  const isModel = manifest.type !== 'process'
  if (isModel && hasText) Object.assign(params, { prompt: PROMPT, text: PROMPT })
  if (isModel && hasMesh) params.mesh_path = join(cwd, 'ball.glb')
  if (kinds.filter((kind) => kind === 'image').length > 1) {
    args.push('--view', 'left=2.png')
    if ('left_image_path' in params || node.inputs.some((input) => input?.name === 'left'))
      params.left_image_path = VIEW
    else params.extra_image_paths = [VIEW]
  }
  for (const { id } of schemaOf(manifest, node).filter(({ id, required }) => required && !params[id])) {
    const isFile = id.endsWith('_path')
    args.push('--param', `${id}=${isFile ? '2.png' : 'a wall'}`)
    params[id] = isFile ? join(cwd, '2.png') : 'a wall'
  }
  return { args, params, hasPicture, hasMesh, hasText }
}

function withViewsNamed(params) {
  const named = (path) => (path && tagOfPicture(readFileSync(path)) === 2 ? VIEW : path)
  const { left_image_path: left, extra_image_paths: extra } = params
  return {
    ...params,
    ...(left && { left_image_path: named(left) }),
    ...(extra && { extra_image_paths: extra.map(named) }),
  }
}

async function setUp(...manifests) {
  const modly = await eitherModly()
  const user = await userOf(modly)
  const received = await Promise.all(manifests.map((manifest) => installStandIn(modly, manifest)))
  await reload(modly)
  for (const tag of [1, 2]) await user.write(`${tag}.png`, picture(tag))
  await user.write('ball.glb', MESH)
  return { user, received }
}

describeWith('data')('a stand-in for each published node', () => {
  for (const [name, manifest] of publishedManifests()) {
    const nodes = manifest.nodes ?? [manifest]
    it(`${name}: ${nodes.map(({ id }) => id).join(', ')}`, async () => {
      const { user, received } = await setUp(manifest)
      for (const node of nodes) {
        const id = node === manifest ? manifest.id : `${manifest.id}/${node.id}`
        const { args, params, hasPicture, hasMesh, hasText } = requestFor(manifest, node, user.cwd)
        const { results } = await user.data(['make', ...args, '--model', id, '--out-dir', node.id])
        expect(extname(results[0].out), id).to.be.oneOf(EXTENSIONS[node.output ?? 'mesh'])
        expect((await stat(results[0].out)).size, id).to.be.above(0)
        if (BUILT_IN.includes(manifest.id)) continue

        const got = (await received[0]()).at(-1)
        expect(got.node).to.equal(node.id)
        if (manifest.type === 'process') {
          const input = hasMesh ? { filePath: join(user.cwd, 'ball.glb') } : { text: PROMPT }
          expect(got.input, id).to.deep.equal({ ...input, nodeId: node.id })
          expect(got.params, id).to.deep.equal(
            'prompt' in params && hasText ? { ...params, prompt: PROMPT } : params,
          )
          continue
        }
        const options = { remesh: 'none', enable_texture: false, texture_resolution: 1024 }
        expect(withViewsNamed(got.params), id).to.deep.equal({ ...options, ...params })
        const [pictureHash, meshHash] = [picture(1), MESH].map(sha256)
        if (hasPicture || hasMesh) expect(got.upload, id).to.equal(hasPicture ? pictureHash : meshHash)
        else expect(got.upload, id).not.to.be.oneOf([pictureHash, meshHash])
      }
    })
  }
})

describeWith('data')('each published workflow', () => {
  const manifestOf = (id) => publishedManifests().find(([, manifest]) => manifest.id === id)[1]
  const files = testData('workflows')
    ? namesIn('workflows').filter((name) => /^(?!cli).*json$/.test(name))
    : []

  for (const file of files) {
    it(`${file} runs unchanged, with its saved params`, async () => {
      const path = join(testData('workflows'), file)
      const saved = readJson(path).nodes.flatMap(({ data }) => (data.extensionId ? [data] : []))
      const own = saved.filter(({ extensionId }) => !BUILT_IN.includes(extensionId.split('/')[0]))
      const manifest = manifestOf(own[0].extensionId.split('/')[0])
      const { user, received } = await setUp(manifest)
      const [input, tag] = manifest.type === 'process' ? ['ball.glb', 9] : ['2.png', 2]

      const { results } = await user.data(['make', input, '--workflow', path, '--out-dir', 'out'])
      expect(results.flatMap(({ outs }) => outs.map((out) => basename(out)))).to.deep.equal([
        input.replace('png', 'glb'),
      ])
      expect(tagOf(readFileSync(results[0].out))).to.equal(tag)
      const got = await received[0]()
      expect(got.map(({ node }) => `${manifest.id}/${node}`)).to.deep.equal(
        own.map((data) => data.extensionId),
      )
      own.forEach(({ params }, index) => expect(got[index].params).to.deep.include(params))
    })
  }
})
