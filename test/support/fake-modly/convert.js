// The fakes read, simplify and write meshes without this package's code, so that a fault of its own cannot hide.
import { mkdir, writeFile } from 'node:fs/promises'
import { dirname } from 'node:path'

async function load(file) {
  const { Logger, NodeIO } = await import('@gltf-transform/core')
  const io = new NodeIO().setLogger(new Logger(Logger.Verbosity.SILENT))
  return { io, document: await io.read(file) }
}

/** The corners of every triangle, with node transforms applied. */
function cornersOf(document) {
  return document
    .getRoot()
    .listNodes()
    .flatMap((node) => {
      const matrix = node.getWorldMatrix()
      const place = ([x, y, z]) =>
        [0, 1, 2].map((row) => matrix[row] * x + matrix[row + 4] * y + matrix[row + 8] * z + matrix[row + 12])
      return (node.getMesh()?.listPrimitives() ?? []).flatMap((primitive) => {
        const positions = primitive.getAttribute('POSITION')
        const order = primitive.getIndices()?.getArray() ?? Array(positions.getCount()).keys()
        return Array.from(order, (index) => place(positions.getElement(index, [])))
      })
    })
}

const eachTriangle = (corners, write) => Array.from({ length: corners.length / 3 }, (_, at) => write(at * 3))

const WRITERS = {
  stl(corners) {
    const bytes = Buffer.alloc(84 + (corners.length / 3) * 50)
    bytes.writeUInt32LE(corners.length / 3, 80)
    for (const [at, value] of corners.flat().entries())
      bytes.writeFloatLE(value, 96 + Math.floor(at / 9) * 50 + (at % 9) * 4)
    return bytes
  },
  obj: (corners) =>
    [
      ...corners.map((corner) => `v ${corner.join(' ')}`),
      ...eachTriangle(corners, (at) => `f ${at + 1} ${at + 2} ${at + 3}`),
    ].join('\n'),
  ply: (corners) =>
    [
      `ply\nformat ascii 1.0\nelement vertex ${corners.length}`,
      ...['x', 'y', 'z'].map((axis) => `property float ${axis}`),
      `element face ${corners.length / 3}\nproperty list uchar int vertex_indices\nend_header`,
      ...corners.map((corner) => corner.join(' ')),
      ...eachTriangle(corners, (at) => `3 ${at} ${at + 1} ${at + 2}`),
    ].join('\n'),
}

async function simplify(document, ratio) {
  const functions = await import('@gltf-transform/functions')
  const { MeshoptSimplifier: simplifier } = await import('meshoptimizer')
  await document.transform(functions.weld(), functions.simplify({ simplifier, ratio, error: 1 }))
}

export async function isTextured(file) {
  const { document } = await load(file).catch(() => ({}))
  return document?.getRoot().listTextures().length > 0
}

/** Writes a glTF file in another format, or with fewer faces. `realSize` is Modly 0.5's rule for a marked mesh. */
export async function convert({ file, out, format, faces = Infinity, dropsTextures, realSize }) {
  const { io, document } = await load(file)
  const root = document.getRoot()
  const before = cornersOf(document).length / 3
  if (before > faces) await simplify(document, (faces + 0.5) / before)
  if (dropsTextures) for (const texture of root.listTextures()) texture.dispose()
  const isMarked =
    (root.getDefaultScene() ?? root.listScenes()[0]).getExtras().modly?.real_scale?.unit === 'm'
  const scale = realSize && isMarked ? 1000 : 1
  const corners = cornersOf(document).map((corner) => corner.map((value) => value * scale))
  await mkdir(dirname(out), { recursive: true })
  await writeFile(out, format === 'glb' ? await io.writeBinary(document) : WRITERS[format](corners))
  return { triangles: corners.length / 3 }
}
