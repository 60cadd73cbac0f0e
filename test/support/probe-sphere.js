const GOLDEN = (1 + Math.sqrt(5)) / 2

// prettier-ignore
const CORNERS = [
  [-1, GOLDEN, 0], [1, GOLDEN, 0], [-1, -GOLDEN, 0], [1, -GOLDEN, 0],
  [0, -1, GOLDEN], [0, 1, GOLDEN], [0, -1, -GOLDEN], [0, 1, -GOLDEN],
  [GOLDEN, 0, -1], [GOLDEN, 0, 1], [-GOLDEN, 0, -1], [-GOLDEN, 0, 1],
]

// prettier-ignore
const FACES = [
  [0, 11, 5], [0, 5, 1], [0, 1, 7], [0, 7, 10], [0, 10, 11], [1, 5, 9], [5, 11, 4],
  [11, 10, 2], [10, 7, 6], [7, 1, 8], [3, 9, 4], [3, 4, 2], [3, 2, 6], [3, 6, 8],
  [3, 8, 9], [4, 9, 5], [2, 4, 11], [6, 2, 10], [8, 6, 7], [9, 8, 1],
]

const unit = (point) => point.map((value) => value / Math.hypot(...point))

function icosphere(subdivisions) {
  const points = CORNERS.map(unit)
  const middles = new Map()

  function middle(a, b) {
    const edge = Math.min(a, b) * 2 ** 24 + Math.max(a, b)
    if (!middles.has(edge)) {
      middles.set(edge, points.length)
      points.push(unit(points[a].map((value, axis) => value + points[b][axis])))
    }
    return middles.get(edge)
  }

  function split([a, b, c]) {
    const [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)]
    // prettier-ignore
    return [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
  }

  let faces = FACES
  for (let level = 0; level < subdivisions; level++) faces = faces.flatMap(split)
  return { points, faces }
}

function boundsOf(positions) {
  const min = [Infinity, Infinity, Infinity]
  const max = [-Infinity, -Infinity, -Infinity]
  positions.forEach((value, index) => {
    min[index % 3] = Math.min(min[index % 3], value)
    max[index % 3] = Math.max(max[index % 3], value)
  })
  return { min, max }
}

function glbOf(document, binary) {
  const text = JSON.stringify(document)
  const json = Buffer.from(text.padEnd(Math.ceil(text.length / 4) * 4))
  const uint32 = (value) => Buffer.from(Uint32Array.of(value).buffer)
  const header = [Buffer.from('glTF'), uint32(2), uint32(28 + json.length + binary.length)]
  const chunk = (type, data) => [uint32(data.length), Buffer.from(type), data]
  return Buffer.concat([...header, ...chunk('JSON', json), ...chunk('BIN\0', binary)])
}

/** The probe's output: a closed sphere of 20 × 4^subdivisions triangles, centred on x = tag. */
export function sphereGlb({ tag = 0, subdivisions = 4, radius = 1 } = {}) {
  const { points, faces } = icosphere(subdivisions)
  const positions = new Float32Array(
    points.flatMap(([x, y, z]) => [x * radius + tag, y * radius, z * radius]),
  )
  const indices = new Uint32Array(faces.flat())
  const binary = Buffer.concat([Buffer.from(positions.buffer), Buffer.from(indices.buffer)])
  const document = {
    asset: { version: '2.0' },
    scene: 0,
    scenes: [{ nodes: [0] }],
    nodes: [{ mesh: 0 }],
    meshes: [{ primitives: [{ attributes: { POSITION: 0 }, indices: 1 }] }],
    accessors: [
      { bufferView: 0, componentType: 5126, count: points.length, type: 'VEC3', ...boundsOf(positions) },
      { bufferView: 1, componentType: 5125, count: indices.length, type: 'SCALAR' },
    ],
    bufferViews: [
      { buffer: 0, byteLength: positions.byteLength, target: 34962 },
      { buffer: 0, byteOffset: positions.byteLength, byteLength: indices.byteLength, target: 34963 },
    ],
    buffers: [{ byteLength: binary.length }],
  }
  return glbOf(document, binary)
}
