// Extensions that stand in for any published one: they keep its nodes, and note what they receive.
import { appendFileSync, readFileSync } from 'node:fs'
import { copyFile, mkdir, readFile, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'

import { sha256 } from '../../dist/core/base/text/digest.js'
import { tagOfScene } from './fake-modly/scenes.js'
import { makeVenv, picture, probeDir, sphereGlb, tagOf, tagOfPicture } from './probe.js'

export const STAND_IN_CLASS = 'StandInGenerator'

const sourceOf = (name) => join(probeDir, '..', 'stand-in', name)
const WEIGHT_KEYS = ['hf_repo', 'download_check', 'model_sources', 'weight_groups', 'weight_variants']
const withoutWeights = (part) =>
  Object.fromEntries(Object.entries(part).filter(([key]) => !WEIGHT_KEYS.includes(key)))

async function addProcessCode(folder, entry) {
  await copyFile(sourceOf(entry.endsWith('.py') ? 'processor.py' : 'processor.cjs'), join(folder, entry))
  const samples = {
    'sample.glb': sphereGlb({ subdivisions: 1 }),
    'sample.png': picture(),
    'sample.wav': 'RIFF',
  }
  for (const [name, content] of Object.entries(samples)) await writeFile(join(folder, name), content)
}

async function addModelCode(folder, { id, nodes = [{ id: '' }] }, modelsDir) {
  await copyFile(sourceOf('generator.py'), join(folder, 'generator.py'))
  await copyFile(join(probeDir, 'generator.py'), join(folder, 'probe.py'))
  await makeVenv(join(folder, 'venv'))
  // Any file in a model's folder counts as its weights.
  for (const node of nodes) {
    await mkdir(join(modelsDir, id, node.id), { recursive: true })
    await writeFile(join(modelsDir, id, node.id, 'weights'), '')
  }
}

/**
 * Installs a stand-in with this manifest, less its weights. Modly sees a model at its next reload.
 * It gives a function that lists what the nodes have received, as `{node, params, upload | input}`.
 */
export async function installStandIn({ extensionsDir, modelsDir }, given) {
  const isProcess = given.type === 'process'
  const manifest = {
    ...(isProcess ? { entry: 'processor.py' } : { version: '1.0.0' }),
    ...withoutWeights(given),
    ...(given.nodes && { nodes: given.nodes.map(withoutWeights) }),
    ...(!isProcess && { generator_class: STAND_IN_CLASS }),
  }
  const folder = join(extensionsDir, manifest.id)
  await mkdir(folder, { recursive: true })
  await writeFile(join(folder, 'manifest.json'), JSON.stringify(manifest))
  await writeFile(join(folder, 'received.jsonl'), '')
  await (isProcess ? addProcessCode(folder, manifest.entry) : addModelCode(folder, manifest, modelsDir))
  return async () => {
    const log = await readFile(join(folder, 'received.jsonl'), 'utf8')
    return log.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []))
  }
}

const SPLAT_PROPERTIES = ['x', 'y', 'z', 'f_dc_0', 'opacity', 'scale_0', 'rot_0']

function ply(properties) {
  const header = [
    'ply',
    'format ascii 1.0',
    'element vertex 1',
    ...properties.map((name) => `property float ${name}`),
  ]
  return [...header, 'end_header', properties.map(() => 0).join(' '), ''].join('\n')
}

function tagOfInputs(upload, { tag, mesh_path: meshPath, prompt = '' }, workspaceDir) {
  if (tag) return tag
  if (upload.toString('latin1', 0, 4) === 'glTF') return tagOf(upload)
  if (meshPath) return tagOf(readFileSync(resolve(workspaceDir, meshPath)))
  return tagOfPicture(upload) || Number(/\d+/.exec(prompt)?.[0] ?? 0)
}

/** What the stand-in's generator.py does, for the fake. It gives the result's extension and content, or a scene's tag. */
export function runStandIn({ folder, output }, { modelId, params, image, scene }, workspaceDir) {
  const node = modelId.split('/').at(-1)
  appendFileSync(
    join(folder, 'received.jsonl'),
    `${JSON.stringify({ node, params, upload: image && sha256(image) })}\n`,
  )
  if (params.fail) throw new Error(params.fail)
  const tag = scene ? tagOfScene(scene) : tagOfInputs(image, params, workspaceDir)
  if (output === 'scene') return ['scene', tag]
  if (output === 'image') return ['png', picture(tag)]
  if (output === 'video') return ['mp4', `video ${tag}`]
  if (/splat/i.test(node)) return ['ply', ply(SPLAT_PROPERTIES)]
  if (/points/i.test(node)) return ['ply', ply(SPLAT_PROPERTIES.slice(0, 3))]
  return ['glb', sphereGlb({ tag, subdivisions: 2 })]
}
