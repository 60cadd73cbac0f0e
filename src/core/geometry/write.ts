import { createHash } from 'node:crypto'
import { stat } from 'node:fs/promises'
import { basename, dirname, extname, join } from 'node:path'

import {
  checkDestination,
  type Content,
  outputExists,
  writeAtomically,
  type WriteOptions,
} from '../base/system/atomic-write.js'
import { hashFile } from '../base/system/file-hash.js'
import { exists, isFile } from '../base/system/files.js'
import type { MeshFormat } from './formats.js'
import { countTriangles, type Mesh } from './mesh.js'
import type { Scene } from './scene/load.js'
import type { Work } from './work.js'
import { makeLibrary } from './writing/mtl.js'
import { objChunks } from './writing/obj.js'
import { plyChunks } from './writing/ply.js'
import { stlChunks } from './writing/stl.js'

export interface WrittenMesh {
  bytes: number
  triangles: number
  /** The material library and textures that were written beside an OBJ. */
  companions: string[]
}

async function glbChunks(mesh: Mesh, scene?: Scene): Promise<Uint8Array[]> {
  const { encodeScene } = await import('./scene/save.js')
  return encodeScene(scene ?? (await import('./scene/build.js')).buildScene(mesh), mesh)
}

export async function encodeGlb(mesh: Mesh): Promise<Buffer> {
  return Buffer.concat(await glbChunks(mesh))
}

async function holds(path: string, content: Content): Promise<boolean> {
  const hash = createHash('sha256')
  const pieces = typeof content === 'string' || content instanceof Uint8Array ? [content] : content
  for await (const piece of pieces) hash.update(piece)
  return (await isFile(path)) && hash.digest('hex') === (await hashFile(path))
}

/** A file that is already as it should be is not in the way, so a command can be repeated. */
async function save(path: string, content: Content, options: WriteOptions): Promise<void> {
  if (options.replace || !(await exists(path))) await writeAtomically(path, content, options)
  else if (!(await holds(path, content))) throw outputExists(path)
}

/** Nothing is written if any file is in the way. The OBJ comes last, so that it never names one that is missing. */
async function writeObj(mesh: Mesh, out: string, options: WriteOptions): Promise<string[]> {
  const library = await makeLibrary(
    mesh,
    basename(out, extname(out))
      .replace(/\p{Cc}/gu, '_')
      .trim(),
  )
  const files = [...(library?.files ?? [])].map(([name, content]) => ({
    path: join(dirname(out), name),
    content,
  }))
  const wanted = []
  for (const file of [...files, { path: out, content: objChunks(mesh, library) }]) {
    if (options.replace || !(await exists(file.path))) wanted.push(file)
    else await save(file.path, file.content, options)
  }
  for (const { path } of wanted) await checkDestination(path, options)
  for (const { path, content } of wanted) await writeAtomically(path, content, options)
  return files.map(({ path }) => path)
}

type Options = WriteOptions & { format: MeshFormat }

async function encode(mesh: Mesh, scene: Scene | undefined, options: Options) {
  const { format } = options
  if (format === 'glb') return { chunks: await glbChunks(mesh, scene) }
  if (format === 'stl') return { chunks: stlChunks(mesh) }
  if (format === 'usdz') return { chunks: await (await import('./usdz/write-usdz.js')).encodeUsdz(mesh) }
  if (format === 'ply') return { chunks: plyChunks(mesh) }
  return (await import('./3mf/write-3mf.js')).encode3mf(mesh)
}

/** Streams a mesh to a file, which appears whole or not at all. A GLB is written from the scene, if there is one. */
export async function writeWork(
  { mesh, scene }: Pick<Work, 'mesh' | 'scene'>,
  out: string,
  options: Options,
): Promise<WrittenMesh> {
  const written = { triangles: countTriangles(mesh), companions: [] as string[] }
  if (options.format === 'obj') written.companions = await writeObj(mesh, out, options)
  else {
    const { chunks, ...counts } = await encode(mesh, scene, options)
    await save(out, chunks, options)
    Object.assign(written, counts)
  }
  return { ...written, bytes: (await stat(out)).size }
}

export const writeMesh = (mesh: Mesh, out: string, options: Options) => writeWork({ mesh }, out, options)
