import { toLinear } from '../../color.js'
import type { Vector } from '../../mesh.js'
import type { Patches } from './patches.js'

/*
 * Colours are compared by *tone*: Oklab's a and b over its lightness, which light and shade leave alone, and then the
 * lightness, weighed low. A surface is first sorted into many tones, and these are joined until few enough are left.
 */

const LIGHTNESS_WEIGHT = 0.4
/** Lightness that changes by less than this from one patch to the next is shading, and not a border. */
const GRADUAL = 0.05
/** Shading explains no more of a difference in lightness than this. */
const DEEPEST_SHADE = 0.45
/** Tones nearer than this are one colour, however many filaments there are. */
const SAME = 0.05
/** Light also washes a colour out a little, so across a gradual border its hue and strength count this much. */
const SHADED_WEIGHT = 0.7
const FIRST_TONES = 12
const ROUNDS = 12
const MOST_TO_CLUSTER = 20_000

function toneOf([red, green, blue]: Iterable<number>): Vector {
  const [r, g, b] = [toLinear(red!), toLinear(green!), toLinear(blue!)]
  const l = Math.cbrt(0.4122214708 * r + 0.5363325363 * g + 0.0514459929 * b)
  const m = Math.cbrt(0.2119034982 * r + 0.6806995451 * g + 0.1073969566 * b)
  const s = Math.cbrt(0.0883024619 * r + 0.2817188376 * g + 0.6299787005 * b)
  const lightness = 0.2104542553 * l + 0.793617785 * m - 0.0040720468 * s
  // The hue of what is nearly black is noise.
  const scale = 1 / Math.max(lightness, 0.4)
  return [
    (1.9779984951 * l - 2.428592205 * m + 0.4505937099 * s) * scale,
    (0.0259040371 * l + 0.7827717662 * m - 0.808675766 * s) * scale,
    lightness * LIGHTNESS_WEIGHT,
  ]
}

const squaredGap = (a: Vector, b: Vector) => (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2

function nearestOf(tones: Vector[], tone: Vector): number {
  let nearest = 0
  for (let at = 1; at < tones.length; at++)
    if (squaredGap(tones[at]!, tone) < squaredGap(tones[nearest]!, tone)) nearest = at
  return nearest
}

function meanOf(vectors: Vector[]): Vector {
  return [0, 1, 2].map(
    (axis) => vectors.reduce((sum, vector) => sum + vector[axis]!, 0) / vectors.length,
  ) as Vector
}

/** k-means, begun at the tones that lie furthest apart, so that a small patch of its own colour is found. */
function findTones(all: Vector[], count: number): Vector[] {
  const tones = all.filter((_, at) => at % Math.ceil(all.length / MOST_TO_CLUSTER) === 0)
  let centres = [meanOf(tones)]
  const gaps = tones.map(() => Infinity)
  while (centres.length < count) {
    let furthest = 0
    tones.forEach((tone, at) => {
      gaps[at] = Math.min(gaps[at]!, squaredGap(tone, centres.at(-1)!))
      if (gaps[at] > gaps[furthest]!) furthest = at
    })
    centres.push(tones[furthest]!)
  }
  for (let round = 0; round < ROUNDS; round++) {
    const members = centres.map((): Vector[] => [])
    for (const tone of tones) members[nearestOf(centres, tone)]!.push(tone)
    centres = members.filter(({ length }) => length > 0).map(meanOf)
  }
  return centres
}

interface Group {
  /** The numbers of the first tones that it has joined. */
  members: number[]
  tone: Vector
  area: number
}

/** Says whether the lightness changes slowly across the border between two groups. */
function shadingTestFor(
  { starts, neighbours }: Patches,
  tones: Vector[],
  firstOf: Uint8Array,
  count: number,
) {
  const [steps, lengths] = [new Float64Array(count ** 2), new Float64Array(count ** 2)]
  firstOf.forEach((own, patch) => {
    for (let at = starts[patch]!; at < starts[patch + 1]!; at++) {
      const other = neighbours[at]!
      if (firstOf[other] === own) continue
      steps[own * count + firstOf[other]!]! +=
        Math.abs(tones[patch]![2] - tones[other]![2]) / LIGHTNESS_WEIGHT
      lengths[own * count + firstOf[other]!]!++
    }
  })
  return (a: Group, b: Group) => {
    const pairs = a.members.flatMap((one) => b.members.map((other) => one * count + other))
    const sumOf = (values: Float64Array) => pairs.reduce((sum, pair) => sum + values[pair]!, 0)
    return (
      sumOf(steps) < sumOf(lengths) * GRADUAL &&
      Math.abs(a.tone[2] - b.tone[2]) < DEEPEST_SHADE * LIGHTNESS_WEIGHT
    )
  }
}

function joinGroups(groups: Group[], most: number, isShading: (a: Group, b: Group) => boolean): Group[] {
  const pairs = groups.flatMap((a, at) =>
    groups.slice(at + 1).map((b) => {
      const gap = isShading(a, b)
        ? Math.hypot(a.tone[0] - b.tone[0], a.tone[1] - b.tone[1]) * SHADED_WEIGHT
        : Math.sqrt(squaredGap(a.tone, b.tone))
      // Size counts for little, since an eye matters more than a second brown.
      return { a, b, gap, loss: gap * Math.min(a.area, b.area) ** 0.3 }
    }),
  )
  const alike = pairs.filter(({ gap }) => gap < SAME).sort((one, other) => one.gap - other.gap)
  const pair =
    alike[0] ?? (groups.length > most ? pairs.sort((one, other) => one.loss - other.loss)[0] : undefined)
  if (!pair) return groups
  const { a, b } = pair
  const area = a.area + b.area
  const tone = a.tone.map((value, axis) => (value * a.area + b.tone[axis]! * b.area) / area) as Vector
  const joined = { members: [...a.members, ...b.members], tone, area }
  return joinGroups([joined, ...groups.filter((group) => group !== a && group !== b)], most, isShading)
}

export interface Palette {
  /** sRGB, in slot order. */
  colors: Vector[]
  /** For each patch, its place among the colours. */
  slots: Uint8Array
}

/** At most `most` colours that a surface has, the commonest first. */
export function findPalette(patches: Patches, most: number): Palette {
  const colorOf = (patch: number) => [...patches.colors.subarray(patch * 3, patch * 3 + 3)] as Vector
  const tones = Array.from({ length: patches.count }, (_, patch) => toneOf(colorOf(patch)))
  const first = findTones(tones, Math.max(FIRST_TONES, most * 2))
  const firstOf = Uint8Array.from(tones, (tone) => nearestOf(first, tone))
  const unjoined = first.map((tone, at) => ({ members: [at], tone, area: 0 }))
  firstOf.forEach((at, patch) => (unjoined[at]!.area += patches.areas[patch]!))
  const groups = joinGroups(
    unjoined.filter(({ area }) => area > 0),
    most,
    shadingTestFor(patches, tones, firstOf, first.length),
  ).sort((a, b) => b.area - a.area)

  const slotOf = first.map((_, at) => groups.findIndex(({ members }) => members.includes(at)))
  const slots = firstOf.map((at) => slotOf[at]!)
  const colors = groups.map((_, slot) => {
    // A filament has the colour of the lit parts, without the highlights.
    const own = [...slots.keys()]
      .filter((patch) => slots[patch] === slot)
      .sort((a, b) => tones[a]![2] - tones[b]![2])
    return meanOf(own.slice(Math.floor(own.length * 0.4), Math.ceil(own.length * 0.8)).map(colorOf))
  })
  return { colors, slots }
}

/** Gives each of a surface's own colours the nearest of the user's, so that a shadow goes with what it falls on. */
export function matchPalette(patches: Patches, colors: Vector[]): Palette {
  const own = findPalette(patches, Math.max(colors.length, FIRST_TONES))
  const tones = colors.map(toneOf)
  const slotOf = own.colors.map((color) => nearestOf(tones, toneOf(color)))
  return { colors, slots: own.slots.map((slot) => slotOf[slot]!) }
}
