import { readFile, stat } from 'node:fs/promises'
import { basename, dirname, extname, join } from 'node:path'

import { checkDestination, writeAtomically, type WriteOptions } from '../base/system/atomic-write.js'
import { ifPresent } from '../base/system/files.js'
import type { MeshFormat } from './formats.js'
import { countTriangles, type Mesh } from './mesh.js'
import type { Work } from './work.js'
import { glbChunks } from './writing/glb.js'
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

export function encodeGlb(mesh: Mesh): Buffer {
  return Buffer.concat(glbChunks(mesh))
}

async function holds(path: string, content: Uint8Array | string): Promise<boolean> {
  const stats = await ifPresent(stat(path))
  if (!stats?.isFile() || stats.size !== Buffer.byteLength(content)) return false
  return (await readFile(path)).equals(Buffer.from(content))
}

/**
 * The OBJ comes last, so that it never names a file that is not there yet. A companion that is already as it should
 * be is not in the way, so a write that was killed between its files can be repeated.
 */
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
  for (const file of files) if (!(await holds(file.path, file.content))) wanted.push(file)
  for (const { path } of [{ path: out }, ...wanted]) await checkDestination(path, options)
  for (const { path, content } of wanted) await writeAtomically(path, content, options)
  await writeAtomically(out, objChunks(mesh, library), options)
  return files.map(({ path }) => path)
}

/** Streams a mesh to a file, which appears whole or not at all. */
export async function writeMesh(
  mesh: Mesh,
  out: string,
  { format, ...options }: WriteOptions & { format: MeshFormat },
): Promise<WrittenMesh> {
  let companions: string[] = []
  let triangles = countTriangles(mesh)
  if (format === 'obj') companions = await writeObj(mesh, out, options)
  else if (format === '3mf') {
    const encoded = (await import('./3mf/write-3mf.js')).encode3mf(mesh)
    await writeAtomically(out, encoded.chunks, options)
    triangles = encoded.triangles
  } else await writeAtomically(out, { glb: glbChunks, stl: stlChunks, ply: plyChunks }[format](mesh), options)
  return { bytes: (await stat(out)).size, triangles, companions }
}

/** Writes the scene if the work still has one, and otherwise its mesh. */
export async function writeWork(
  { mesh, scene }: Work,
  out: string,
  options: WriteOptions & { format: MeshFormat },
): Promise<WrittenMesh> {
  if (!scene || options.format !== 'glb') return writeMesh(mesh, out, options)
  await writeAtomically(out, await (await import('./scene/save.js')).encodeScene(scene, mesh), options)
  return { bytes: (await stat(out)).size, triangles: countTriangles(mesh), companions: [] }
}
