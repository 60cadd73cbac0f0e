import { memoize } from '../memoize.js'
import type { Material, Part } from '../mesh.js'
import { checkIndices, checkTriangleLimit } from '../problems.js'
import type { Source } from '../reading/source.js'
import { splitIntoParts } from '../shape/join.js'
import { dropUnusedVertices } from '../shape/vertices.js'
import { filamentMaterial } from './colors.js'
import type { Model, ModelObject } from './model.js'
import { unfoldPainting } from './painting.js'
import type { Project } from './project.js'

/** Makes the parts of an object's own triangles, or of a run of them. What is not painted has `filament`, or the first. */
export type PartMaker = (
  model: Model,
  object: ModelObject,
  filament: number,
  run?: { first: number; last: number },
) => Part[]

export function partMakerFor({ path, shapeOnly }: Source, project: Project): PartMaker {
  const slotMaterial = memoize((slot: number) => filamentMaterial(slot, project.filamentColors[slot - 1]))
  /** A painted file of ours has its colours as base materials. */
  const inSlot = memoize((base: Material) => memoize((filament: number) => ({ ...base, filament })))

  return (model, object, filament, { first, last } = { first: 0, last: Infinity }) => {
    const { name } = object
    const own = {
      positions: object.positions.view(),
      indices: object.indices.view().subarray(first * 3, last * 3 + 3),
    }
    checkIndices(path, own.indices, own.positions.length / 3)
    const codes = new Map([...object.paint].map(([triangle, code]) => [triangle - first, code]))
    const painting = codes.size > 0 ? unfoldPainting(own, codes) : undefined
    const shape = painting?.shape ?? own
    checkTriangleLimit(path, shape.indices.length / 3)

    if (shapeOnly) return own.indices.length > 0 ? [{ name, ...dropUnusedVertices(own) }] : []

    const properties = object.properties.view()
    const materials: (Material | undefined)[] = [undefined]
    const numberOf = memoize((material: Material) => materials.push(material) - 1)
    const partOf = new Uint32Array(shape.indices.length / 3)
    let colors: Float32Array | undefined
    for (let triangle = 0; triangle < partOf.length; triangle++) {
      const at = (first + (painting?.parentOf[triangle] ?? triangle)) * 4
      const group = properties[at]!
      const base = model.materials.get(group)?.[properties[at + 1]!]
      if (painting || project.hasSeveralFilaments) {
        const slot = painting?.filaments[triangle] || filament || 1
        partOf[triangle] = numberOf(
          base && !project.filamentColors[slot - 1] ? inSlot(base)(slot) : slotMaterial(slot),
        )
        continue
      }
      if (base) partOf[triangle] = numberOf(base)
      for (let place = 0; place < 3 && model.colors.has(group); place++) {
        colors ??= new Float32Array(shape.indices.length * 4).fill(1)
        colors.set(model.colors.get(group)![properties[at + 1 + place]!] ?? [], (triangle * 3 + place) * 4)
      }
    }
    return splitIntoParts(shape, partOf, { colors }, (part) => ({ name, material: materials[part] }))
  }
}
