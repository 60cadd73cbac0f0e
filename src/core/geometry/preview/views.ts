import { AXES, type Mesh, upAxisOf } from '../mesh.js'
import type { Up } from '../paint/options.js'
import { type Camera, frameMesh, frontOf, orient } from './camera.js'
import { anglesOf, DEFAULT_VIEWS, type View } from './sides.js'

export interface Framing {
  views?: View[] | undefined
  /** The mesh's up axis, if it is not the one that it names. */
  inputUp?: Up | undefined
  zoom?: number | undefined
  /** The point of the unzoomed view that comes to the middle, as shares from its top left. */
  at?: [x: number, y: number] | undefined
}

/** Under a label, the share of a view's side that the mesh fills, and where its middle is. */
const LABELLED = { fill: 0.84, centre: [0.5, 0.525] as Camera['centre'] }

/** The file's own axis that a straight view looks down, such as `-X`. */
function axisOf({ toward }: Camera): string | undefined {
  const axis = toward.findIndex((value) => Math.abs(value) > 1 - 1e-9)
  return axis < 0 ? undefined : `${toward[axis]! > 0 ? '+' : '-'}${AXES[axis]!}`
}

export function zoomIn(camera: Camera, { zoom = 1, at = [0.5, 0.5] }: Framing): Camera {
  const moved = (axis: 0 | 1) => 0.5 + (camera.centre[axis] - at[axis]) * zoom
  return { ...camera, extent: camera.extent / zoom, centre: [moved(0), moved(1)] }
}

/** Aims each view at the mesh. The straight views share one scale, so that lengths can be compared between them. */
export function frameViews(
  mesh: Mesh,
  framing: Framing,
  isLabelled: boolean,
): (Camera & { label: string })[] {
  const { views = DEFAULT_VIEWS, inputUp = upAxisOf(mesh) } = framing
  const cameras = views.map((view) => {
    const orientation = orient(anglesOf(view), frontOf(inputUp))
    if (!isLabelled) return frameMesh(mesh, orientation)
    return { ...frameMesh(mesh, orientation, LABELLED.fill), centre: LABELLED.centre }
  })
  const extent = Math.max(...cameras.filter(axisOf).map((camera) => camera.extent))
  return cameras.map((camera, index) => {
    const [view, axis] = [views[index]!, axisOf(camera)]
    const name = typeof view === 'string' ? view : `${view.yaw}:${view.pitch}`
    return { ...zoomIn(axis ? { ...camera, extent } : camera, framing), label: `${name} ${axis ?? ''}` }
  })
}
