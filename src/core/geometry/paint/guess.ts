import type { Vector } from '../mesh.js'
import { combine, dot } from '../shape/vectors.js'
import { type Links, type Skin, smooth } from './skin.js'

/** What the pictures show of each patch. */
export interface Known {
  /** Red, green and blue, from 0 to 255. */
  colors: Float32Array
  /** From 0 to 1. */
  certainty: Float32Array
}

const PALETTE = 10
const LEAST_CERTAINTY = 0.3
/** Colours this far apart, by `difference`, still vote for each other. */
const KINSHIP = 45
/** So many patches from what is seen, the commonest colour has taken over from the mean. */
const SETTLING = 5
/** How far a colour spreads, over the side of a square that would hold all of it. */
const COLOR_REACH = 0.6
/** How far the votes of one area spread, over its width. */
const AREA_REACH = 1.5
/** Far more would average a scarf away before it has gone round. */
const SMOOTHING_ROUNDS = 20
const FARTHEST = 60
/** Neighbours this near in colour are one area, and an area has more votes the wider it is, up to so many patches. */
const SAME_COLOR = 25
const WIDEST = 20
/** In cells. Linked patches that lie further apart may have air between them. */
const TOUCHING = 1.2

const fade = (distance: number, reach: number) => 1 / (1 + (distance / reach) ** 4)

/** Shade counts for less than hue, so that the lit and the dim side of one thing are akin. */
function difference(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const [red, green, blue] = [a[0]! - b[0]!, a[1]! - b[1]!, a[2]! - b[2]!]
  return Math.sqrt(
    ((red + 2 * green + blue) / 4) ** 2 * 0.5 + (red - green) ** 2 + ((red + green) / 2 - blue) ** 2,
  )
}

function nearestIn(palette: Vector[], color: ArrayLike<number>): number {
  let [nearest, least] = [0, Infinity]
  for (let i = 0; i < palette.length; i++) {
    const apart = difference(palette[i]!, color)
    if (apart < least) [nearest, least] = [i, apart]
  }
  return nearest
}

/** The main colours, by k-means. */
function findPalette(colors: Vector[]): Vector[] {
  const byLight = colors.toSorted((a, b) => a[0] + a[1] + a[2] - b[0] - b[1] - b[2])
  let palette = Array.from(
    { length: PALETTE },
    (_, i) => byLight[Math.floor(((i + 0.5) * colors.length) / PALETTE)]!,
  )
  for (let round = 0; round < 12; round++) {
    const groups = palette.map((): Vector[] => [])
    for (const color of colors) groups[nearestIn(palette, color)]!.push(color)
    palette = groups.map((group, i) =>
      group.length === 0
        ? palette[i]!
        : ([0, 1, 2].map(
            (channel) => group.reduce((sum, color) => sum + color[channel]!, 0) / group.length,
          ) as Vector),
    )
  }
  return palette
}

/** For each source, how wide the area of its colour is, in patches. A scarf is wide and goes round, and an ear is not. */
function measureWidths(
  skin: Skin,
  { starts, others }: Links,
  sources: number[],
  colorOf: (patch: number) => Vector,
  right: Vector,
) {
  const widths = new Float32Array(skin.count)
  const touches = (a: number, b: number) =>
    Math.hypot(...combine([1, skin.centres[a]!], [-1, skin.centres[b]!])) < TOUCHING * skin.cell
  const unvisited = new Set(sources)
  for (const seed of unvisited) {
    unvisited.delete(seed)
    const area = [seed]
    let [least, most] = [Infinity, -Infinity]
    for (const patch of area) {
      const [color, across] = [colorOf(patch), dot(skin.centres[patch]!, right) / skin.cell]
      least = Math.min(least, across)
      most = Math.max(most, across)
      for (const other of others.subarray(starts[patch], starts[patch + 1]))
        if (
          unvisited.has(other) &&
          touches(patch, other) &&
          difference(color, colorOf(other)) < SAME_COLOR &&
          unvisited.delete(other)
        )
          area.push(other)
    }
    for (const patch of area) widths[patch] = Math.min(most - least + 1, WIDEST)
  }
  return widths
}

/** Carries the rows of `values` from the `sources` over the rest, nearest first. Gives each patch's distance. */
function spread(values: Float32Array, skin: Skin, { starts, others, costs }: Links, sources: number[]) {
  const width = values.length / skin.count
  const distances = new Float32Array(skin.count).fill(Infinity)
  const isDone = new Uint8Array(skin.count)
  // A queue with one bucket for each quarter of a step.
  const buckets = [sources.slice()] as (number[] | undefined)[]
  for (const patch of sources) distances[patch] = 0
  for (let at = 0; at < buckets.length; at++) {
    for (const patch of buckets[at] ?? []) {
      if (isDone[patch]) continue
      isDone[patch] = 1
      let total = 0
      for (let link = starts[patch]!; link < starts[patch + 1]!; link++) {
        const other = others[link]!
        const cost = costs[link]!
        if (!isDone[other]) {
          if (distances[patch]! + cost >= distances[other]!) continue
          distances[other] = distances[patch]! + cost
          ;(buckets[Math.floor(distances[other] * 4)] ??= []).push(other)
        } else if (at > 0) {
          total += 1 / cost ** 2
          for (let i = 0; i < width; i++)
            values[patch * width + i]! +=
              (values[other * width + i]! - values[patch * width + i]!) / cost ** 2 / total
        }
      }
    }
  }
  return distances
}

/**
 * A colour for every patch. The mean of the colours around an unseen area would be grey, so what spreads over it is
 * their votes for the picture's main colours, and the winners get it.
 */
export function guessColors(
  skin: Skin,
  links: Links,
  { colors, certainty }: Known,
  right: Vector,
): Float32Array {
  const colorOf = (patch: number) =>
    [colors[patch * 3], colors[patch * 3 + 1], colors[patch * 3 + 2]] as Vector
  const least = LEAST_CERTAINTY * certainty.reduce((most, value) => Math.max(most, value), 0)
  const sources = [...certainty.keys()].filter((patch) => certainty[patch]! >= least)
  const palette = findPalette(
    sources.filter((_, i) => i % Math.ceil(sources.length / 2000) === 0).map(colorOf),
  )

  // Each row has the votes, and then how the colour differs from the one that it votes for.
  const width = PALETTE + 3
  const rows = new Float32Array(skin.count * width)
  const shares = new Float32Array(width)
  const widths = measureWidths(skin, links, sources, colorOf, right)
  for (const patch of sources) {
    const color = colorOf(patch)
    const choice = nearestIn(palette, color)
    rows[patch * width + choice] = widths[patch]!
    shares[choice]! += 1 / sources.length
    for (let i = 0; i < 3; i++) rows[patch * width + PALETTE + i] = color[i]! - palette[choice]![i]!
  }
  const distances = spread(rows, skin, links, sources)
  for (let patch = 0; patch < skin.count; patch++) {
    const votes = rows.subarray(patch * width, patch * width + PALETTE)
    // The votes add up to the width of the area that they come from. Two ears would otherwise meet behind the head.
    const kept = fade(distances[patch]!, AREA_REACH * votes.reduce((sum, vote) => sum + vote))
    if (distances[patch] === Infinity) rows.set(shares, patch * width)
    else for (let choice = 0; choice < PALETTE; choice++) votes[choice]! *= kept
  }
  smooth(
    rows,
    links,
    SMOOTHING_ROUNDS,
    certainty.map((value, patch) => (distances[patch] === 0 ? Math.min(1, value) ** 4 : 0)),
  )

  const kinship = palette.map((a) => palette.map((b) => Math.exp(-((difference(a, b) / KINSHIP) ** 2))))
  const support = (votes: Float32Array, choice: number) =>
    kinship[choice]!.reduce((sum, kin, other) => sum + kin * votes[other]!, 0)
  // Highlights and rim light are paler than the thing that they lie on.
  const appeal = palette.map(
    (color, choice) =>
      support(shares, choice) ** 0.35 * (1 + (Math.max(...color) - Math.min(...color)) / 200),
  )
  // A small patch of colour is a small thing, and does not go far round.
  const reaches = palette.map(
    (_, choice) => COLOR_REACH * Math.sqrt(support(shares, choice) * sources.length) + 1,
  )
  const guessed = new Float32Array(skin.count * 3)
  for (let patch = 0; patch < skin.count; patch++) {
    const row = rows.subarray(patch * width, (patch + 1) * width)
    const distance = Math.min(distances[patch]!, FARTHEST)
    for (let choice = 0; choice < PALETTE; choice++)
      row[choice] = (Math.max(0, row[choice]!) + 1e-3) * fade(distance, reaches[choice]!)
    const power = 3 * Math.min(1, distance / SETTLING)
    const weights = palette.map(
      (_, choice) => row[choice]! * (support(row, choice) * appeal[choice]!) ** power,
    )
    const total = weights.reduce((sum, weight) => sum + weight, 0)
    for (let i = 0; i < 3; i++) {
      const mixed = weights.reduce((sum, weight, choice) => sum + weight * palette[choice]![i]!, 0) / total
      guessed[patch * 3 + i] = mixed + row[PALETTE + i]! / (1 + (distance / SETTLING) ** 2)
    }
  }
  return guessed
}
