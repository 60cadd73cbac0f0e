import { readFile } from 'node:fs/promises'

import {
  type Document as Scene,
  GLB_BUFFER,
  type GLTF,
  ImageUtils,
  Logger,
  NodeIO,
  VertexLayout,
} from '@gltf-transform/core'
import { ALL_EXTENSIONS } from '@gltf-transform/extensions'

import { LIMITS } from '../../base/limits.js'
import { decodeDataUri, fileNameOf } from '../gltf/buffers.js'
import type { Document } from '../gltf/document.js'
import { once } from '../memoize.js'
import { findCompanion, orWarn, readCompanion } from '../reading/companions.js'
import { readRange } from '../reading/source.js'

/* A *scene* is a whole glTF as glTF-Transform holds it, with its nodes, rigs and animations. */

export type { Scene }

export const KNOWN_EXTENSIONS = new Set<string>(ALL_EXTENSIONS.map(({ EXTENSION_NAME }) => EXTENSION_NAME))
export const COMPRESSION = /^KHR_draco_mesh_compression$|_meshopt_compression$/

const dracoDecoder = once(async () => (await import('draco3dgltf')).default.createDecoderModule())

async function meshoptDecoder() {
  const { MeshoptDecoder } = await import('meshoptimizer/decoder')
  await MeshoptDecoder.ready
  return MeshoptDecoder
}

export function createIo(): NodeIO {
  return new NodeIO()
    .setLogger(new Logger(Logger.Verbosity.SILENT))
    .setVertexLayout(VertexLayout.SEPARATE)
    .registerExtensions(ALL_EXTENSIONS)
}

/** glTF-Transform is handed all data, so that it opens no file and no URL that the mesh names. */
async function readResources({ source, binary }: Document, json: GLTF.IGLTF) {
  const resources: Record<string, Uint8Array<ArrayBuffer>> = {}
  const add = (item: { uri?: string }, name: string, bytes: Uint8Array) => {
    item.uri = name
    resources[name] = bytes.byteOffset === 0 ? (bytes as Uint8Array<ArrayBuffer>) : new Uint8Array(bytes)
  }
  if (binary) add({}, GLB_BUFFER, await readRange(source, binary.offset, binary.length))
  for (const [index, buffer] of (json.buffers ?? []).entries()) {
    const { uri } = buffer
    if (uri === undefined) continue
    const bytes =
      decodeDataUri(uri) ?? (await readFile(await findCompanion(source, fileNameOf(uri), LIMITS.meshBytes)))
    add(buffer, `buffer${index}`, bytes)
  }
  for (const [index, image] of (json.images ?? []).entries()) {
    const { uri } = image
    if (uri === undefined) continue
    const bytes = decodeDataUri(uri) ?? (await orWarn(source, readCompanion(source, fileNameOf(uri))))
    add(image, `image${index}`, bytes ?? new Uint8Array())
  }
  return resources
}

/** The scene, with its geometry unpacked and its data in one buffer. */
export async function loadScene(document: Document): Promise<Scene> {
  // Khronos's form of the meshopt extension is its predecessor's under another name, but for options that then fail.
  const text = JSON.stringify(document.rawJson).replaceAll(
    '"KHR_meshopt_compression"',
    '"EXT_meshopt_compression"',
  )
  const json = JSON.parse(text) as GLTF.IGLTF
  const used = [...new Set([...(json.extensionsUsed ?? []), ...(json.extensionsRequired ?? [])])]
  json.asset.version = '2.0'
  json.extensionsUsed = used
  json.extensionsRequired = json.extensionsRequired?.filter((name) => KNOWN_EXTENSIONS.has(name))
  const io = createIo().registerDependencies({
    'draco3d.decoder': used.includes('KHR_draco_mesh_compression') && (await dracoDecoder()),
    'meshopt.decoder': used.includes('EXT_meshopt_compression') && (await meshoptDecoder()),
  })
  const scene = await io.readJSON({ json, resources: await readResources(document, json) })

  const root = scene.getRoot()
  for (const extension of root.listExtensionsUsed())
    if (COMPRESSION.test(extension.extensionName)) extension.dispose()
  const [buffer = scene.createBuffer(), ...others] = root.listBuffers()
  for (const accessor of root.listAccessors()) accessor.setBuffer(buffer)
  for (const other of others) other.dispose()
  for (const texture of root.listTextures()) {
    const image = texture.getImage()
    if (!image?.length) texture.dispose()
    else if (image.length > 16) texture.setMimeType(ImageUtils.getMimeType(image) ?? texture.getMimeType())
  }
  return scene
}
