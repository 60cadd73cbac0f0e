import type { Context, Warning } from '../base/context.js'
import type { AssetState } from './assets/options.js'
import type { Conversion, Report } from './finishing.js'
import type { Mesh } from './mesh.js'
import type { PaintState } from './paint/options.js'
import type { Scene } from './scene/load.js'
import { isIdentity, type Matrix, moveMesh, multiply } from './shape/transform.js'

/** A mesh on its way to a file. */
export interface Work extends PaintState, AssetState {
  /** The triangles and materials as they now are. */
  mesh: Mesh
  /**
   * The whole glTF that `mesh` shows, with its rig and extensions. While it is there, it is what a GLB is written
   * from, so a transform changes both (`withScene`) or lets it go (`withMesh`).
   */
  scene?: Scene | undefined
  /** How the input's scene was compressed. `scene` is not. */
  compression?: 'draco' | 'meshopt' | undefined
  /** What the input holds and `mesh` does not, to warn of once there is no scene. */
  losses: Warning[]
  /** The mesh as it was read, moved along with `mesh`. Detail and colour are baked from it. */
  original: Mesh
  /** From the input's numbers to those of `mesh`. */
  moved: Matrix
  report: Report
  /** Further files to write, by the paths that `furtherFiles` gave. */
  further?: Map<string, Work>
}

/** One step of finishing. It gives the work back untouched if the conversion does not ask for it. */
export type Transform = (work: Work, conversion: Conversion, context: Context) => Work | Promise<Work>

type Frame = Pick<Mesh, 'unit' | 'up' | 'isUpNamed' | 'offset'>

/** Turns, scales or shifts all of the work. `frame` says what its numbers and axes then mean. */
export async function move(work: Work, matrix: Matrix, frame: Frame = {}): Promise<Work> {
  if (work.scene && !isIdentity(matrix)) (await import('./scene/place.js')).placeScene(work.scene, matrix)
  const mesh = { ...moveMesh(work.mesh, matrix), ...frame }
  const original = work.original === work.mesh ? mesh : { ...moveMesh(work.original, matrix), ...frame }
  return { ...work, mesh, original, moved: multiply(matrix, work.moved) }
}

/** The work with other triangles or materials, and without its scene. */
export function withMesh(work: Work, { parts }: Pick<Mesh, 'parts'>, report?: Report): Work {
  return { ...work, mesh: { ...work.mesh, parts }, scene: undefined, report: { ...work.report, ...report } }
}

/** The work's scene, or one built from its mesh. */
export async function sceneOf({ scene, mesh }: Work): Promise<Scene> {
  return scene ?? (await import('./scene/build.js')).buildScene(mesh)
}

/** The work after a change to its scene, with `mesh` read from that anew. */
export async function withScene(work: Work, scene: Scene, report?: Report): Promise<Work> {
  const { documentOf } = await import('./scene/in-memory.js')
  const { readScene } = await import('./gltf/read-gltf.js')
  return { ...withMesh(work, await readScene(await documentOf(scene)), report), scene }
}
