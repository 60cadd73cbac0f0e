// The least that simplifying a one-mesh GLB can cost: read it and call meshoptimizer once. It writes nothing.
import { readFileSync } from 'node:fs'

import { MeshoptSimplifier } from 'meshoptimizer/simplifier'

const [file, faces] = process.argv.slice(2)
const bytes = readFileSync(file)
const jsonEnd = 20 + bytes.readUInt32LE(12)
const { meshes, accessors, bufferViews } = JSON.parse(bytes.toString('utf8', 20, jsonEnd))
const [primitive] = meshes[0].primitives

function view(Type, accessor) {
  const { byteOffset = 0, byteLength } = bufferViews[accessors[accessor].bufferView]
  return new Type(
    bytes.buffer,
    bytes.byteOffset + jsonEnd + 8 + byteOffset,
    byteLength / Type.BYTES_PER_ELEMENT,
  )
}

await MeshoptSimplifier.ready
const positions = view(Float32Array, primitive.attributes.POSITION)
const [indices] = MeshoptSimplifier.simplify(view(Uint32Array, primitive.indices), positions, 3, faces * 3, 1)
console.log(indices.length / 3)
