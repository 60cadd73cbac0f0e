import { count } from '../base/text/format.js'
import type { Mesh, Part } from './mesh.js'
import type { PRINT_PROBLEMS } from './printable/options.js'
import { joinParts } from './shape/join.js'
import { mergePositions } from './shape/merge-positions.js'
import { findPieces, findSpecks, type Pieces } from './shape/pieces.js'
import { DIRECTIONS } from './shape/samples.js'
import { findShells, type GroupSizes, measureShells, type Shells, total } from './shape/shells.js'
import { rayDistanceTo } from './shape/triangle-distance.js'
import { withoutCollapsed } from './shape/triangles.js'

/** Something that stands between a mesh and a good print. */
export interface Problem {
  code: (typeof PRINT_PROBLEMS)[number]
  message: string
}

/** Each test passes over all triangles. Further inward shells are taken to be like most of those tested. */
const MOST_SHELLS_TO_TEST = 16
/** An open mesh has an inside only if it encloses this much, against a cube with sides of its area. A ball has 0.09. */
const LEAST_FULLNESS = 0.055

/** Whether a shell lies within the others: a ray from it then leaves through an odd number of their triangles. */
function isEnclosed(surface: Part, { shellOf }: Shells, shell: number): boolean {
  const vertex = surface.indices[shellOf.indexOf(shell) * 3]!
  const from = surface.positions.subarray(vertex * 3, vertex * 3 + 3)
  let hits = 0
  for (let triangle = 0; triangle < shellOf.length; triangle++) {
    if (shellOf[triangle] !== shell && rayDistanceTo(surface, triangle * 3, from, DIRECTIONS[7]!) < Infinity)
      hits++
  }
  return hits % 2 === 1
}

function facingProblems(surface: Part, shells: Shells, { volumes, areas }: GroupSizes): Problem[] {
  const inward = [...volumes.keys()]
    .filter((shell) => !shells.isOpen[shell] && volumes[shell]! < -1e-9 * areas[shell]! ** 1.5)
    .sort((a, b) => volumes[a]! - volumes[b]!)
  const tested = inward.slice(0, MOST_SHELLS_TO_TEST)
  const enclosed = tested.filter((shell) => isEnclosed(surface, shells, shell)).length
  const voids = enclosed * 2 > tested.length ? inward.length - tested.length + enclosed : enclosed
  const flipped = shells.windings.reduce((sum, winding) => (winding < 0 ? sum + 1 : sum), 0)
  const isNearlyClosed = shells.edges.open * 20 < shells.shellOf.length
  const facesInwards = total(volumes) < -(isNearlyClosed ? 1e-3 : LEAST_FULLNESS) * total(areas) ** 1.5

  const problems: Problem[] = []
  if (inward.length > voids || facesInwards) {
    const what = facesInwards || shells.count === 1 ? 'The surface' : `Part of the surface`
    problems.push({ code: 'INSIDE_OUT', message: `${what} faces inwards.` })
  } else if (shells.edges.miswound > 0) {
    const what = count(flipped || shells.edges.miswound, 'triangle faces', 'triangles face')
    problems.push({ code: 'INSIDE_OUT', message: `${what} the other way from the surface around.` })
  }
  if (voids > 0) {
    problems.push({
      code: 'INNER_VOIDS',
      message: `${count(voids, 'hollow is', 'hollows are')} sealed inside.`,
    })
  }
  return problems
}

/** The shells and pieces of a surface, with their sizes and all that follows from those. */
export interface Survey {
  /** Without collapsed triangles. */
  surface: Part
  pieces: Pieces
  area: number
  watertight: boolean
  /** Only a watertight surface has one. A shell that faces inwards is a cavity. */
  volume: number | null
  problems: Problem[]
}

/** Takes a surface whose equal positions are merged. Surfaces that cross each other are not looked for. */
export function surveySurface(merged: Part): Survey {
  const surface = withoutCollapsed(merged)
  const shells = findShells(surface)
  const sizes = measureShells(surface, shells)
  const pieces =
    shells.count > 1 ? findPieces(surface) : { ...sizes, count: shells.count, pieceOf: shells.shellOf }
  const { open, nonManifold } = shells.edges
  const problems: Problem[] = []
  if (open > 0) {
    const edges = count(open, 'edge has', 'edges have')
    problems.push({
      code: 'OPEN_EDGES',
      message: `${edges} a triangle on one side only, so the surface is open.`,
    })
  }
  if (nonManifold > 0) {
    const edges = count(nonManifold, 'edge is', 'edges are')
    problems.push({ code: 'NON_MANIFOLD', message: `${edges} shared by more than two triangles.` })
  }
  problems.push(...facingProblems(surface, shells, sizes))
  const specks = shells.count > 1 ? findSpecks(surface, pieces).size : 0
  if (specks > 0) {
    const what = count(specks, 'tiny piece is', 'tiny pieces are')
    problems.push({ code: 'FLOATERS', message: `${what} not joined to the rest.` })
  }
  const watertight = shells.count > 0 && open + nonManifold === 0
  const volume = watertight ? Math.abs(total(sizes.volumes)) : null
  return { surface, pieces, area: total(sizes.areas), watertight, volume, problems }
}

export const surveyMesh = (mesh: Mesh) => surveySurface(mergePositions(joinParts(mesh)))

/** A survey as `mesh inspect` reports it. */
export function factsOf({ area, volume, watertight, pieces, problems }: Survey) {
  return { surfaceArea: area, volume, watertight, components: pieces.count, problems }
}
