import type { Part, Vector } from '../mesh.js'
import { distanceTo } from '../pictures/raster.js'
import { project } from '../preview/camera.js'
import { NOTHING } from '../preview/rasterize.js'
import { diagonalOf } from '../shape/bounds.js'
import { mergePositions } from '../shape/merge-positions.js'
import { faceNormal } from '../shape/normals.js'
import { findPieces } from '../shape/pieces.js'
import { samplePoints } from '../shape/samples.js'
import { forEachEdge, nextCorner } from '../shape/topology.js'
import { filterTriangles } from '../shape/triangles.js'
import { cross, dot, unit } from '../shape/vectors.js'
import { dropUnusedVertices } from '../shape/vertices.js'
import type { Fit } from './fit.js'
import { cameraOnCut, overlay, type Pictured, rimOf } from './picture.js'

/* The measures behind the checks. */

/** The mean distance between the two outlines, as a share of the subject. Overlap alone passes any blob for another. */
export function outlineGap({ standIn, camera }: Fit, pictured: Pictured): number {
  const { visibility, isSubject } = overlay(standIn, camera, pictured)
  const { side, parts } = visibility
  const rims = [rimOf(side, (at) => isSubject[at] === 1), rimOf(side, (at) => parts[at] !== NOTHING)]
  const means = rims.map((rim, i) => {
    const isOther = new Uint8Array(parts.length)
    for (const at of rims[1 - i]!) isOther[at] = 1
    const distance = distanceTo(pictured.coverage, (at) => isOther[at] === 1)
    return rim.reduce((sum, at) => sum + distance[at]!, 0) / (rim.length || 1)
  })
  return (means[0]! + means[1]!) / 2 / pictured.span
}

/** The share of its convex hull that the subject fills. A coin has 1. */
export function convexity({ coverage, gaps }: Pictured): number {
  const { width, values } = coverage
  const ends: [x: number, y: number][] = []
  let area = 0
  for (let at = 0; at < values.length; at++) {
    if (values[at]! < 0.5 && !gaps?.values[at]) continue
    area++
    if (values[at - 1]! < 0.5 || values[at + 1]! < 0.5) ends.push([at % width, Math.floor(at / width)])
  }
  // The polygon around the subject with a side in each of many directions is its convex hull, near enough.
  const step = Math.PI / 24
  const reaches = Array.from({ length: 48 }, (_, i) =>
    ends.reduce(
      (most, [x, y]) => Math.max(most, x * Math.cos(i * step) + y * Math.sin(i * step) + 0.5),
      -Infinity,
    ),
  )
  const hull = reaches.reduce((sum, reach, i) => {
    const length = (reaches.at(i - 1)! + reaches[(i + 1) % 48]! - 2 * reach * Math.cos(step)) / Math.sin(step)
    return sum + (reach * length) / 2
  }, 0)
  return area / hull
}

interface Face {
  normal: Vector
  centre: Vector
  area: number
}

function facesOf(shape: Part): Face[] {
  const normal = new Float64Array(3)
  return Array.from({ length: shape.indices.length / 3 }, (_, triangle) => {
    const area = faceNormal(shape, triangle * 3, normal) / 2
    const at = (corner: number, axis: number) =>
      shape.positions[shape.indices[triangle * 3 + corner]! * 3 + axis]!
    const centre = [0, 1, 2].map((axis) => (at(0, axis) + at(1, axis) + at(2, axis)) / 3) as Vector
    return { normal: unit([...normal] as Vector), centre, area }
  })
}

const areaOf = (faces: Face[]) => faces.reduce((sum, { area }) => sum + area, 0)
const isAlong = (a: Vector, b: Vector) => Math.abs(dot(a, b)) > 0.9

/** The planes of the largest faces. After simplifying, whatever is flat has large faces. */
const likelyPlanes = (faces: Face[]) => faces.toSorted((a, b) => b.area - a.area).slice(0, 24)

/** The direction that most of the surface faces, how much does, and the thickness along it over the width. */
export function measureFlatness(shape: Part): { normal: Vector; share: number; thickness: number } {
  const faces = facesOf(shape)
  const [along = []] = likelyPlanes(faces)
    .map(({ normal }) => faces.filter((face) => isAlong(face.normal, normal)))
    .sort((a, b) => areaOf(b) - areaOf(a))
  const sum: Vector = [0, 0, 0]
  for (const { normal, area } of along)
    for (let i = 0; i < 3; i++) sum[i]! += normal[i]! * area * Math.sign(dot(normal, along[0]!.normal))
  const normal = unit(sum)

  const points = samplePoints(shape, 1000)
  const lengthAlong = (direction: Vector) => {
    const places = Float64Array.from(points, (point) => dot(point, direction)).sort()
    // Specks have no say.
    return (places.at(-5) ?? 0) - (places[4] ?? 0)
  }
  const first = unit(cross(normal, Math.abs(normal[0]) < 0.7 ? [1, 0, 0] : [0, 1, 0]))
  const second = cross(normal, first)
  const widths = Array.from({ length: 12 }, (_, i) => {
    const [cos, sin] = [Math.cos((i * Math.PI) / 12), Math.sin((i * Math.PI) / 12)]
    return lengthAlong(first.map((value, axis) => value * cos + second[axis]! * sin) as Vector)
  })
  return {
    normal,
    share: areaOf(along) / areaOf(faces),
    thickness: lengthAlong(normal) / Math.min(...widths),
  }
}

/** A sheet has at least this share of the surface, within this share of the diagonal of one plane. */
const SHEET = { share: 0.2, reach: 0.03 }

/** Takes a shape apart into its large flat sheets and the rest, if it has both. */
export function splitOffSheets(shape: Part): { sheets: Part; rest: Part } | undefined {
  const faces = facesOf(shape)
  const reach = SHEET.reach * diagonalOf(shape)
  const least = SHEET.share * areaOf(faces)
  const isNear = (face: Face, { normal, centre }: Face) =>
    Math.abs(dot(face.centre, normal) - dot(centre, normal)) < reach
  const planes = likelyPlanes(faces).filter(
    (plane) =>
      areaOf(faces.filter((face) => isAlong(face.normal, plane.normal) && isNear(face, plane))) > least,
  )
  const isSheet = faces.map((face) => planes.some((plane) => isNear(face, plane)))
  if (!isSheet.includes(true) || !isSheet.includes(false)) return undefined
  const pick = (wanted: boolean) =>
    dropUnusedVertices(filterTriangles(shape, (triangle) => isSheet[triangle] === wanted))
  return { sheets: pick(true), rest: pick(false) }
}

/** The share of a shape's surface that the camera sees well clear of the subject. */
export function shareOutside(shape: Part, { camera }: Fit, pictured: Pictured): number {
  const { coverage, gaps, span } = pictured
  const away = distanceTo(coverage, (at) => coverage.values[at]! >= 0.5 || gaps?.values[at] === 1)
  const points = Float32Array.from(samplePoints(shape, 500).flat())
  project(points, cameraOnCut(camera, pictured), coverage.width, points)
  let outside = 0
  for (let at = 0; at < points.length; at += 3) {
    const [x, y] = [Math.round(points[at]!), Math.round(points[at + 1]!)]
    if (x < 0 || x >= coverage.width || !(away[y * coverage.width + x]! < 0.04 * span)) outside++
  }
  return outside / (points.length / 3)
}

/** A piece with less than this share of the surface is a scrap. */
const SCRAP = 0.005

/**
 * `openness` is the length of the open edges over the square root of the area: a bowl has 2.5, and a hundred loose
 * squares 40. `scraps` is the share of the area that is in tiny pieces.
 */
export function measureTearing(whole: Part): { openness: number; scraps: number } {
  const shape = mergePositions(whole)
  const { positions, indices } = shape
  let length = 0
  forEachEdge(shape, (uses, corner) => {
    if (uses > 1) return
    const [from, to] = [indices[corner]! * 3, indices[nextCorner(corner)]! * 3]
    length += Math.hypot(...[0, 1, 2].map((axis) => positions[from + axis]! - positions[to + axis]!))
  })
  const { areas } = findPieces(shape)
  const area = areas.reduce((sum, one) => sum + one, 0)
  const scraps = areas.reduce((sum, one) => sum + (one < SCRAP * area ? one : 0), 0)
  return { openness: length / Math.sqrt(area), scraps: scraps / area }
}
