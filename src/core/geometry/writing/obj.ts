import { mapRgb, toSrgb } from '../color.js'
import type { Mesh, Part, Vector } from '../mesh.js'
import { groupEqualRows } from '../shape/equal-rows.js'
import { unitNormals } from '../shape/normals.js'
import { columnsOf } from '../shape/vertices.js'
import { signature } from '../signature.js'
import { Chunk } from './chunk.js'
import type { Library } from './mtl.js'

/** Yields `count` lines, each begun with `keyword` and filled in by `fill`. */
function* lines(
  chunk: Chunk,
  keyword: string,
  count: number,
  fill: (line: number) => void,
): Iterable<Uint8Array> {
  for (let line = 0; line < count; line++) {
    chunk.ascii(keyword)
    fill(line)
    chunk.ascii('\n')
    if (chunk.isFull) yield chunk.take()
  }
  yield chunk.take()
}

/** The number that the next position, UV and normal will have. */
type Counters = Record<'position' | 'uv' | 'normal', number>

function* partChunks(chunk: Chunk, part: Part, next: Counters, offset?: Vector): Iterable<Uint8Array> {
  const { positions, indices, uvs } = part
  const colors = part.colors && mapRgb(part.colors, toSrgb)
  const normals = part.normals && unitNormals(part)
  const vertices = positions.length / 3
  // OBJ counts positions apart from UVs, so a seam need not split the surface.
  const { groupOf, firstOf } = groupEqualRows(columnsOf({ positions, indices, colors }), vertices)
  const number = (value: number) => {
    chunk.ascii(' ')
    chunk.decimal(value)
  }
  const triple = (values: Float32Array, at: number) => {
    for (let axis = 0; axis < 3; axis++) number(values[at + axis]!)
  }

  yield* lines(chunk, 'v', firstOf.length, (line) => {
    const at = firstOf[line]! * 3
    if (offset)
      chunk.ascii(
        offset.map((far, axis) => ` ${Number((far + positions[at + axis]!).toPrecision(15))}`).join(''),
      )
    else triple(positions, at)
    if (colors) triple(colors, firstOf[line]! * 4)
  })
  yield* lines(chunk, 'vt', uvs ? vertices : 0, (vertex) => {
    number(uvs![vertex * 2]!)
    number(1 - uvs![vertex * 2 + 1]!)
  })
  yield* lines(chunk, 'vn', normals ? vertices : 0, (vertex) => triple(normals!, vertex * 3))
  yield* lines(chunk, 'f', indices.length / 3, (triangle) => {
    for (let corner = triangle * 3; corner < triangle * 3 + 3; corner++) {
      const vertex = indices[corner]!
      chunk.ascii(' ')
      chunk.digits(next.position + groupOf[vertex]!)
      if (uvs ?? normals) chunk.ascii('/')
      if (uvs) chunk.digits(next.uv + vertex)
      if (!normals) continue
      chunk.ascii('/')
      chunk.digits(next.normal + vertex)
    }
  })
  next.position += firstOf.length
  if (uvs) next.uv += vertices
  if (normals) next.normal += vertices
}

export function* objChunks(mesh: Mesh, library?: Library): Iterable<Uint8Array | string> {
  const chunk = new Chunk()
  const next = { position: 1, uv: 1, normal: 1 }
  yield `# Made by ${signature(mesh, 'obj')}\n${library ? `mtllib ${library.fileName}\n` : ''}`
  for (const [index, part] of mesh.parts.entries()) {
    yield `o ${part.name?.replace(/[^\p{L}\p{N}.-]+/gu, '_') || 'part'}_${index + 1}\n`
    if (library) yield `usemtl ${library.names.get(part.material)!}\n`
    yield* partChunks(chunk, part, next, mesh.offset)
  }
}
