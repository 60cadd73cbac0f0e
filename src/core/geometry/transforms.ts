import { levelAsset, prepareAsset, simplify } from './assets/transforms.js'
import type { Part } from './mesh.js'
import { paintFromPicture, turnByPicture } from './paint/transforms.js'
import { setOrigin, setSizeAndAxes, turnAsAsked } from './placement/placement.js'
import { makeSolid, paintFilaments } from './printable/transforms.js'
import { type Transform, withMesh } from './work.js'

/** PLY and 3MF hold no textures. Baking loads sharp, which a mesh with nothing to bake is spared. */
const colorVertices: Transform = async (work, { format }, context) => {
  const needsBaking = ({ material, colors }: Part) => material && (colors ?? material.textures.baseColor)
  if ((format !== 'ply' && format !== '3mf') || !work.mesh.parts.some(needsBaking)) return work
  return withMesh(work, await (await import('./vertex-colors.js')).bakeVertexColors(context, work.mesh))
}

/** All of finishing, in order. */
export const TRANSFORMS: Transform[] = [
  turnByPicture,
  turnAsAsked,
  levelAsset,
  setSizeAndAxes,
  makeSolid,
  simplify,
  setOrigin,
  paintFromPicture,
  paintFilaments,
  prepareAsset,
  colorVertices,
]
