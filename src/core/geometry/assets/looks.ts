import type { Surface } from '../bake/surface.js'
import type { Mesh } from '../mesh.js'
import { type Camera, frameMesh, orient, project } from '../preview/camera.js'
import { clearVisibility, createVisibility, NOTHING, rasterize } from '../preview/rasterize.js'
import { Shader } from '../preview/shade.js'

/* Measures how unlike a mesh another looks: one less their SSIM, in small windows spread over the subject. */

const SIDE = 1024
const WINDOW = 8
const WINDOWS_PER_VIEW = 450
const VIEWS = [
  { yaw: 20, pitch: 25 },
  { yaw: 110, pitch: -25 },
  { yaw: 200, pitch: 25 },
  { yaw: 290, pitch: -25 },
]
const BACKGROUND = 0.9
/** SSIM's constants, for values from 0 to 1. */
const STEADY = { mean: 0.01 ** 2, spread: 0.03 ** 2 }

/** What one view shows of a mesh at each of the meter's samples. */
interface Sight {
  parts: Int32Array
  corners: Int32Array
  screens: Float32Array[]
}

function similarity(one: Float32Array, other: Float32Array, first: number): number {
  let [a, b, aa, bb, ab] = [0, 0, 0, 0, 0]
  for (let at = first; at < first + WINDOW ** 2; at++) {
    a += one[at]!
    b += other[at]!
    aa += one[at]! ** 2
    bb += other[at]! ** 2
    ab += one[at]! * other[at]!
  }
  const count = WINDOW ** 2
  const [product, squares] = [(a * b) / count ** 2, (a * a + b * b) / count ** 2]
  return (
    ((2 * product + STEADY.mean) * (2 * (ab / count - product) + STEADY.spread)) /
    ((squares + STEADY.mean) * ((aa + bb) / count - squares + STEADY.spread))
  )
}

export class LooksMeter {
  /** What the views show of the mesh that the meter was made for. */
  readonly own: Sight[] = []
  /** The share of a view that the mesh covers. */
  coverage = 0
  private readonly views: { camera: Camera; samples: Int32Array }[] = []
  private readonly visibility = createVisibility(SIDE)

  constructor(mesh: Mesh) {
    const cameras = VIEWS.map((angles) => frameMesh(mesh, orient(angles), 1))
    const extent = Math.max(...cameras.map((camera) => camera.extent))
    for (const framed of cameras) {
      const camera = { ...framed, extent }
      const screens = this.draw(mesh, camera)
      const samples = this.chooseSamples()
      this.views.push({ camera, samples })
      this.own.push(this.pick(samples, screens))
    }
  }

  /** What the same views show of another mesh. */
  look(mesh: Mesh): Sight[] {
    return this.views.map(({ camera, samples }) => this.pick(samples, this.draw(mesh, camera)))
  }

  /** All the samples' reds, then greens, then blues. */
  shade(sights: Sight[], surfaces: Surface[]): Float32Array {
    const total = this.views.reduce((sum, { samples }) => sum + samples.length, 0)
    const colors = new Float32Array(total * 3).fill(BACKGROUND)
    let to = 0
    for (const [view, { camera, samples }] of this.views.entries()) {
      const { parts, corners, screens } = sights[view]!
      const shader = new Shader(camera, SIDE)
      for (let at = 0; at < samples.length; at++, to++) {
        const part = parts[at]!
        if (part === NOTHING) continue
        shader.shade(
          surfaces[part]!,
          screens[part]!,
          corners[at]!,
          samples[at]! % SIDE,
          Math.floor(samples[at]! / SIDE),
        )
        for (let channel = 0; channel < 3; channel++) colors[channel * total + to] = shader.color[channel]!
      }
    }
    return colors
  }

  private draw({ parts }: Mesh, camera: Camera): Float32Array[] {
    clearVisibility(this.visibility)
    return parts.map(({ positions, indices }, number) => {
      const screen = new Float32Array(positions.length)
      project(positions, camera, SIDE, screen)
      rasterize(screen, indices, number, this.visibility)
      return screen
    })
  }

  private pick(samples: Int32Array, screens: Float32Array[]): Sight {
    const { parts, corners } = this.visibility
    return { parts: samples.map((at) => parts[at]!), corners: samples.map((at) => corners[at]!), screens }
  }

  private chooseSamples(): Int32Array {
    const onSubject: number[] = []
    for (let y = 0; y < SIDE; y += WINDOW)
      for (let x = 0; x < SIDE; x += WINDOW)
        if (this.visibility.parts[(y + WINDOW / 2) * SIDE + x + WINDOW / 2] !== NOTHING)
          onSubject.push(y * SIDE + x)
    this.coverage += onSubject.length / (SIDE / WINDOW) ** 2 / VIEWS.length
    const windows = Math.min(onSubject.length, WINDOWS_PER_VIEW)
    return new Int32Array(windows * WINDOW ** 2).map((_, at) => {
      const first = onSubject[Math.floor((Math.floor(at / WINDOW ** 2) * onSubject.length) / windows)]!
      return first + (Math.floor(at / WINDOW) % WINDOW) * SIDE + (at % WINDOW)
    })
  }
}

/** From 0, for two results of `shade` that are the same. With nothing to compare, it is all that can be lost. */
export function lossBetween(one: Float32Array, other: Float32Array, power = 1): number {
  let sum = 0
  for (let first = 0; first < one.length; first += WINDOW ** 2)
    sum += Math.abs(1 - similarity(one, other, first)) ** power
  return one.length > 0 ? (sum / (one.length / WINDOW ** 2)) ** (1 / power) : 1
}

/**
 * A blurred eye or letter is seen at once, though it barely moves a mean. So for textures the worst windows count
 * for more, and the whole is scaled so that a loss of grain, which is everywhere, counts as before.
 */
export const textureLossBetween = (one: Float32Array, other: Float32Array) => lossBetween(one, other, 2) * 0.6
