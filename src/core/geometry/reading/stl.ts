import { LIMITS } from '../../base/limits.js'
import { decodeText } from '../../base/text/decode.js'
import { count } from '../../base/text/format.js'
import type { Mesh } from '../mesh.js'
import { badMesh, checkTriangleLimit, cutShort } from '../problems.js'
import { toFloats } from '../shape/offset.js'
import { sequence, weld } from '../shape/vertices.js'
import { readSignature } from '../signature.js'
import { isText, isWholeBinaryStl, STL_HEADER_BYTES, STL_TRIANGLE_BYTES } from '../sniff.js'
import { doubleList } from './number-list.js'
import { Scanner } from './scanner.js'
import { readRange, type Source } from './source.js'

const BATCH_TRIANGLES = 20_000

async function readBinary(source: Source): Promise<Float32Array> {
  const { path, head, size } = source
  if (size < STL_HEADER_BYTES) throw cutShort(path, 'it ends inside its header')
  const triangles = head.readUInt32LE(80)
  const present = Math.floor((size - STL_HEADER_BYTES) / STL_TRIANGLE_BYTES)
  if (present < triangles && triangles > LIMITS.meshTriangles) {
    const claim = `its header claims ${count(triangles, 'triangle')}, over the limit of ${LIMITS.meshTriangles / 1e6} million`
    throw badMesh(path, 'truncated', `is cut short, or is not an STL file: ${claim}, and it holds ${present}`)
  }
  checkTriangleLimit(path, triangles)
  if (present < triangles) throw cutShort(path, `it holds ${present} of its ${count(triangles, 'triangle')}`)

  const positions = new Float32Array(triangles * 9)
  for (let first = 0; first < triangles; first += BATCH_TRIANGLES) {
    source.signal?.throwIfAborted()
    const batch = Math.min(BATCH_TRIANGLES, triangles - first)
    const offset = STL_HEADER_BYTES + first * STL_TRIANGLE_BYTES
    const view = new DataView((await readRange(source, offset, batch * STL_TRIANGLE_BYTES)).buffer)
    for (let triangle = 0; triangle < batch; triangle++) {
      const corners = triangle * STL_TRIANGLE_BYTES + 12
      for (let at = 0; at < 9; at++)
        positions[(first + triangle) * 9 + at] = view.getFloat32(corners + at * 4, true)
    }
  }
  return positions
}

async function readText(source: Source) {
  const scanner = new Scanner(source)
  const positions = doubleList()
  let corners = 0
  let last = ''
  while (scanner.hasMore()) {
    last = scanner.word()
    if (last === 'vertex') {
      for (let axis = 0; axis < 3; axis++) positions.push(scanner.number())
      corners++
    } else if (last === 'endloop' || last === 'endfacet') {
      if (corners !== 0 && corners !== 3)
        throw scanner.problem(`a facet has ${count(corners, 'corner')}, not 3`)
      corners = 0
    } else if (last === 'solid' || last === 'endsolid') scanner.skipLine()
    if (scanner.isPauseDue) await scanner.pause()
  }
  const isFinished = corners === 0 && (last.startsWith('endsolid') || last === 'solid' || last === 'end')
  if (!isFinished) throw cutShort(source.path, 'it does not end with "endsolid"')
  return toFloats(positions.view())
}

export async function readStl(source: Source): Promise<Mesh> {
  const { path, head, size } = source
  const isBinary = isWholeBinaryStl(head, size) || !isText(head)
  if (!isBinary && !/^\s*solid/i.test(decodeText(head))) {
    throw badMesh(path, 'not_a_mesh', 'is not an STL file: it is text that does not begin with "solid"')
  }
  const { positions, offset } = isBinary ? { positions: await readBinary(source) } : await readText(source)
  return {
    parts: [weld({ positions, indices: sequence(positions.length / 3) })],
    offset,
    up: 'z',
    ...readSignature(head),
    unit: 'millimeter',
  }
}
