import type { Part, Vector } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { joinParts } from '../shape/join.js'
import { surfaceArea } from '../shape/measure.js'
import { withoutSpecks } from '../shape/pieces.js'
import type { TriangleTree } from '../shape/triangle-tree.js'
import { dropUnusedVertices } from '../shape/vertices.js'
import { cutBelow } from './cut.js'
import { chooseFloor } from './footing.js'
import type { BaseRule, PrintableStep } from './options.js'
import { separateTouching } from './solid.js'
import { centreOf, findFeet, FIRST_LAYER, standsWhole } from './stance.js'
import { baseFor, baseThickness, padsFor, strutsFor } from './supports.js'
import { thickeningFor } from './thicken.js'
import { unite } from './unite.js'

/** A print is scaled back to its size by at most this factor, or its walls would be too thin again. */
export const MOST_SHRINKING = 1.15

interface Preparation {
  wall: number
  base: BaseRule
  /** Of its mass. */
  centre: Vector
  /** It has an underside to keep as it is. */
  restsWell: boolean
  /** It will be scaled back to the size that it has now. */
  keepsSize: boolean
  signal: AbortSignal
}

interface Prepared {
  shape: Part
  steps: PrintableStep[]
  stands: boolean
  /** How far above its lowest point the base ends. */
  baseHeight?: number
}

/**
 * Makes a level solid ready for the bed: thick enough, in one piece, with a first layer, and perhaps on a base. All is
 * in millimetres, with Z up. It gives undefined if the solid cannot be united with what it needs.
 */
export async function prepare(
  solid: Part,
  tree: TriangleTree,
  options: Preparation,
): Promise<Prepared | undefined> {
  const { wall, base, centre, restsWell, keepsSize, signal } = options
  const { min, size } = boundsOf({ parts: [solid] })
  const height = size[2]
  const floor = restsWell ? min[2] : chooseFloor(solid, centre)
  const steps: PrintableStep[] = restsWell ? [] : ['cut']

  async function add(shape: Part, parts: (Part | undefined)[], step: PrintableStep) {
    const given = parts.filter((part) => part !== undefined)
    if (given.length === 0) return shape
    signal.throwIfAborted()
    const united = await unite(joinParts({ parts: [shape, ...given] }))
    steps.push(step)
    return united && dropUnusedVertices(withoutSpecks(united.solid))
  }

  const growth = wall + (base === 'never' ? 0 : baseThickness(height, wall))
  const grownTo = wall * (keepsSize ? Math.min(1 + growth / height, MOST_SHRINKING) : 1)
  let shape = await add(
    solid,
    [await thickeningFor(tree, { area: surfaceArea(solid), wall, grownTo, floor, signal })],
    'thickened',
  )
  shape &&= await add(shape, strutsFor(shape, floor, grownTo), 'joined')
  shape &&= await add(
    shape,
    padsFor(findFeet(shape, floor + FIRST_LAYER), floor, height, grownTo),
    'added_foot',
  )
  if (!shape) return undefined
  if (boundsOf({ parts: [shape] }).min[2] < floor) shape = await cutBelow(shape, floor)

  const stands = standsWhole(shape, floor)
  if (base === 'never' || (stands && base === 'if it topples'))
    return { shape: shape === solid ? solid : separateTouching(shape), steps, stands }
  const baseHeight = baseThickness(height, grownTo)
  shape = await add(
    shape,
    [baseFor(findFeet(shape, floor + FIRST_LAYER), centreOf(shape), floor, baseHeight)],
    'added_base',
  )
  return (
    shape && {
      shape: separateTouching(shape),
      steps,
      stands: standsWhole(shape, floor + FIRST_LAYER - baseHeight),
      baseHeight,
    }
  )
}
