import type { Part } from '../mesh.js'

/** The triangles that `isKept` takes. The vertices stay as they are. */
export function filterTriangles(surface: Part, isKept: (triangle: number) => boolean): Part {
  const { indices } = surface
  const triangles = indices.length / 3
  let first = 0
  while (first < triangles && isKept(first)) first++
  if (first === triangles) return surface

  const kept = indices.slice()
  let length = first * 3
  for (let triangle = first + 1; triangle < triangles; triangle++) {
    if (!isKept(triangle)) continue
    for (let corner = triangle * 3; corner < triangle * 3 + 3; corner++) kept[length++] = indices[corner]!
  }
  return { ...surface, indices: kept.slice(0, length) }
}

/** Without the triangles that use a vertex twice, and so are a line or a point. */
export function withoutCollapsed(surface: Part): Part {
  const { indices } = surface
  return filterTriangles(surface, (triangle) => {
    const first = indices[triangle * 3]
    const second = indices[triangle * 3 + 1]
    const third = indices[triangle * 3 + 2]
    return first !== second && second !== third && third !== first
  })
}

export function flipTriangles(surface: Part, isFlipped: (triangle: number) => boolean): Part {
  const indices = surface.indices.slice()
  for (let first = 0; first < indices.length; first += 3) {
    if (!isFlipped(first / 3)) continue
    indices[first + 1] = surface.indices[first + 2]!
    indices[first + 2] = surface.indices[first + 1]!
  }
  return { ...surface, indices }
}
