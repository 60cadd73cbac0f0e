import type { Context } from '../../../base/context.js'
import { filamentMaterial, formatColor, parseColor } from '../../3mf/colors.js'
import { loadSurfaces } from '../../bake/surface.js'
import { AXES, type Mesh, type Part, upAxisOf, type Vector } from '../../mesh.js'
import { boundsOf } from '../../shape/bounds.js'
import { joinParts, splitIntoParts } from '../../shape/join.js'
import { surfaceArea } from '../../shape/measure.js'
import { mergePositions } from '../../shape/merge-positions.js'
import { cutAlongBorders, MIXED } from './borders.js'
import { findPalette, matchPalette } from './palette.js'
import { cutIntoPatches, tidySlots } from './patches.js'

/** Colour is read at about a nozzle's width, in millimetres, and more coarsely on a large print. */
const FINEST_CELL = 0.3
const MOST_CELLS = 120_000
/** In square millimetres. A smaller patch is a dab that a change of filament smears. */
const SMALLEST_PATCH = 1

function findBase(mesh: Mesh, { positions, indices }: Part, height: number): (triangle: number) => boolean {
  const axis = AXES.indexOf(upAxisOf(mesh))
  const top = boundsOf(mesh).min[axis]! + height + 0.01
  const isLow = (corner: number) => positions[indices[corner]! * 3 + axis]! <= top
  return (triangle) => isLow(triangle * 3) && isLow(triangle * 3 + 1) && isLow(triangle * 3 + 2)
}

/**
 * A mesh in millimetres as one part for each filament, and the filaments' colours in slot order. `wanted` is the most
 * filaments, or the user's own. A base gets the first.
 */
export async function paintForFilaments(
  context: Context,
  mesh: Mesh,
  wanted: number | string,
  baseHeight?: number,
): Promise<{ parts: Part[]; colors: string[] }> {
  context.progress({ message: 'Choosing filaments' })
  const whole = mergePositions(joinParts(mesh))
  const isBase = baseHeight ? findBase(mesh, whole, baseHeight) : () => false
  const cell = Math.max(FINEST_CELL, Math.sqrt(surfaceArea(whole) / MOST_CELLS))
  const patches = cutIntoPatches(await loadSurfaces(context, mesh), cell, isBase)
  const palette =
    typeof wanted === 'number'
      ? findPalette(patches, wanted)
      : matchPalette(
          patches,
          wanted.split(',').map((text) => parseColor(text).slice(0, 3) as Vector),
        )
  context.signal.throwIfAborted()

  const unpainted = new Uint8Array(whole.indices.length / 3).map((_, triangle) =>
    isBase(triangle) ? 0 : MIXED,
  )
  const tidy = tidySlots(patches, palette.slots, SMALLEST_PATCH)
  const { shape, slots } = cutAlongBorders({ shape: whole, slots: unpainted }, patches, tidy)
  // A colour that we chose may have had only patches too small to keep.
  const kept = [...palette.colors.keys()].filter((slot) => typeof wanted !== 'number' || slots.includes(slot))
  const colors = kept.map((slot) => formatColor(palette.colors[slot]!))
  const parts = splitIntoParts(
    shape,
    Uint32Array.from(slots, (slot) => kept.indexOf(slot)),
    {},
    (at) => ({
      material: filamentMaterial(at + 1, colors[at]),
    }),
  )
  return { parts, colors }
}
