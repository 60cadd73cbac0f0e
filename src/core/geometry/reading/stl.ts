import { LIMITS } from '../../base/limits.js'
import { decodeText } from '../../base/text/decode.js'
import { count } from '../../base/text/format.js'
import type { Mesh } from '../mesh.js'
import { badMesh, checkTriangleLimit, cutShort } from '../problems.js'
import { toFloats } from '../shape/offset.js'
import { PositionTable } from '../shape/position-table.js'
import { sequence, weld } from '../shape/vertices.js'
import { readSignature } from '../signature.js'
import { isText, isWholeBinaryStl, STL_HEADER_BYTES, STL_TRIANGLE_BYTES } from '../sniff.js'
import { doubleList } from './number-list.js'
import { Scanner } from './scanner.js'
import { readRange, type Source } from './source.js'

const BATCH_TRIANGLES = 20_000

function addCorners(view: DataView, table: PositionTable, indices: Uint32Array): void {
  for (let start = 0, corner = 0, end = view.byteLength; start < end; start += STL_TRIANGLE_BYTES) {
    for (let at = start + 12; at < start + 48; at += 12)
      indices[corner++] = table.add(
        view.getInt32(at, true),
        view.getInt32(at + 4, true),
        view.getInt32(at + 8, true),
      )
  }
}

async function readBinary(source: Source): Promise<Mesh> {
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

  // A closed surface has half as many vertices as triangles.
  const table = new PositionTable(triangles * 0.55)
  const indices = new Uint32Array(triangles * 3)
  const bytes = Buffer.allocUnsafeSlow(BATCH_TRIANGLES * STL_TRIANGLE_BYTES)
  for (let first = 0; first < triangles; first += BATCH_TRIANGLES) {
    source.signal?.throwIfAborted()
    const batch = Math.min(BATCH_TRIANGLES, triangles - first)
    const length = batch * STL_TRIANGLE_BYTES
    await readRange(source, STL_HEADER_BYTES + first * STL_TRIANGLE_BYTES, length, bytes)
    addCorners(new DataView(bytes.buffer, 0, length), table, indices.subarray(first * 3))
  }
  return { parts: [{ positions: table.positions(), indices }] }
}

async function readText(source: Source): Promise<Mesh> {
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
  const { positions: floats, offset } = toFloats(positions.view())
  return { parts: [weld({ positions: floats, indices: sequence(floats.length / 3) })], offset }
}

export async function readStl(source: Source): Promise<Mesh> {
  const { path, head, size } = source
  const isBinary = isWholeBinaryStl(head, size) || !isText(head)
  if (!isBinary && !/^\s*solid/i.test(decodeText(head))) {
    throw badMesh(path, 'not_a_mesh', 'is not an STL file: it is text that does not begin with "solid"')
  }
  const mesh = await (isBinary ? readBinary(source) : readText(source))
  return { ...mesh, up: 'z', ...readSignature(head), unit: 'millimeter' }
}
