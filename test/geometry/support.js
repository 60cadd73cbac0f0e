import { readFile } from 'node:fs/promises'
import { resolve } from 'node:path'

import { expect } from 'chai'
import validator from 'gltf-validator'

import { convertMesh } from '../../dist/core/geometry/convert.js'
import { requireOutputFormat } from '../../dist/core/geometry/formats.js'
import { countContents } from '../../dist/core/geometry/inspect.js'
import { readMesh } from '../../dist/core/geometry/read.js'
import { factsOf, surveyMesh } from '../../dist/core/geometry/soundness.js'
import { bareContext } from '../support/drawings.js'
import { createSandbox } from '../support/sandbox.js'
import { cube } from '../support/shapes.js'

/** A sandbox that also reads and measures what a test writes into it. */
export async function meshSandbox(env) {
  const sandbox = await createSandbox(env)
  const warnings = []
  const read = async (name, content) =>
    readMesh(await sandbox.write(name, content), { warn: (warning) => warnings.push(warning) })
  const refusal = (name, content) =>
    read(name, content).then(
      () => expect.fail(`${name} was accepted`),
      (error) => error,
    )

  /** Converts a file in the sandbox, and gives the result with its warnings and the mesh as it was written. */
  async function convert(name, to, changes = {}) {
    const context = bareContext()
    const [file, out] = [resolve(sandbox.cwd, name), resolve(sandbox.cwd, to)]
    const format = requireOutputFormat(out)
    const result = await convertMesh(context, { file, out, format, replace: true, ...changes })
    if (format === 'glb') await expectValidGlb(out)
    const mesh = await readMesh(out)
    const codes = context.warnings.map(({ code }) => code)
    return { ...result, warnings: context.warnings, codes, mesh, facts: describeMesh(mesh) }
  }

  return {
    ...sandbox,
    convert,
    warnings,
    read,
    refusal,
    measure: async (name, content) => describeMesh(await read(name, content)),
  }
}

export const meshWords = (line) => ['mesh', ...line.split(' ')]
/** What `mesh inspect` says of a mesh's contents and surface. */
export const describeMesh = (mesh) => ({ ...countContents(mesh), ...factsOf(surveyMesh(mesh)) })

export const measureFile = async (path) => describeMesh(await readMesh(path))

export async function expectValidGlb(path) {
  const { issues } = await validator.validateBytes(await readFile(path))
  expect(
    issues.messages.filter(({ severity }) => severity === 0),
    path,
  ).to.deep.equal([])
}

export function expectClose(actual, expected, tolerance = 1e-5) {
  expect(actual).to.have.length(expected.length)
  expected.forEach((value, at) => expect(actual[at], `number ${at}`).to.be.closeTo(value, tolerance))
}

/** Positive if the triangles face outwards. It shares no code with the product. */
export function signedVolume({ parts }) {
  let volume = 0
  for (const { positions, indices } of parts) {
    for (let corner = 0; corner < indices.length; corner += 3) {
      const [a, b, c] = [...indices.subarray(corner, corner + 3)].map((at) =>
        positions.subarray(at * 3, at * 3 + 3),
      )
      volume +=
        a[0] * (b[1] * c[2] - b[2] * c[1]) -
        a[1] * (b[0] * c[2] - b[2] * c[0]) +
        a[2] * (b[0] * c[1] - b[1] * c[0])
    }
  }
  return volume / 6
}

/** Whether each directed edge has exactly one opposite. It shares no code with the product. */
export function isClosed({ parts }) {
  const edges = parts.flatMap(({ positions, indices }) => {
    const keys = [...indices].map((at) => positions.subarray(at * 3, at * 3 + 3).join())
    return keys.map((key, at) => [key, keys[at % 3 === 2 ? at - 2 : at + 1]])
  })
  const known = new Set(edges.map((edge) => edge.join('>')))
  return known.size === edges.length && edges.every(([from, to]) => known.has(`${to}>${from}`))
}

const COMPONENT_TYPES = {
  Uint8Array: 5121,
  Int16Array: 5122,
  Uint16Array: 5123,
  Uint32Array: 5125,
  Float32Array: 5126,
}

/** A glTF of one cube, for a test to alter and then save in any of its three forms. */
export function cubeGltf({ positions, indices } = cube()) {
  let binary = Buffer.alloc(0)
  const json = {
    asset: { version: '2.0' },
    scenes: [{ nodes: [0] }],
    nodes: [{ mesh: 0 }],
    accessors: [],
    bufferViews: [],
  }

  function addView({ buffer, byteOffset, byteLength }, more) {
    json.bufferViews.push({ buffer: 0, byteOffset: binary.length, byteLength, ...more })
    binary = Buffer.concat([
      binary,
      Buffer.from(buffer, byteOffset, byteLength),
      Buffer.alloc(-byteLength & 3),
    ])
    return json.bufferViews.length - 1
  }

  function addAccessor(values, width, more) {
    const type = width === 1 ? 'SCALAR' : `VEC${width}`
    const componentType = COMPONENT_TYPES[values.constructor.name]
    return (
      json.accessors.push({
        bufferView: addView(values),
        componentType,
        type,
        count: values.length / width,
        ...more,
      }) - 1
    )
  }

  const primitive = { attributes: { POSITION: addAccessor(positions, 3) }, indices: addAccessor(indices, 1) }
  json.meshes = [{ primitives: [primitive] }]
  const text = (uri) =>
    JSON.stringify({ ...json, buffers: [{ uri, byteLength: binary.length }, ...(json.buffers ?? [])] })

  function glb() {
    const body = Buffer.from(text().padEnd(Math.ceil(text().length / 4) * 4))
    const words = (...values) => Buffer.from(Uint32Array.from(values).buffer)
    const header = words(0x46546c67, 2, 28 + body.length + binary.length, body.length, 0x4e4f534a)
    return Buffer.concat([header, body, words(binary.length, 0x4e4942), binary])
  }

  const embedded = () => text(`data:application/octet-stream;base64,${binary.toString('base64')}`)
  return { json, primitive, addView, addAccessor, glb, embedded, separate: text, binary: () => binary }
}

/** The GLB of a cube's glTF after `change`. */
export function cubeGlb(change = () => {}) {
  const gltf = cubeGltf()
  change(gltf)
  return gltf.glb()
}

const CORNERS = ['0 0 0', '2 0 0', '0 3 0', '0 0 4']
// prettier-ignore
const FACES = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]

/** A tetrahedron of size 2 x 3 x 4 and volume 4 in each text format. */
export const TETRAHEDRON = {
  obj: [
    ...CORNERS.map((corner) => `v ${corner}`),
    ...FACES.map((face) => `f ${face.map((at) => at + 1).join(' ')}`),
    '',
  ].join('\n'),
  stl: [
    'solid vertex test',
    ...FACES.flatMap((face) => [
      'facet normal 0 0 0',
      'outer loop',
      ...face.map((at) => `vertex ${CORNERS[at]}`),
      'endloop',
      'endfacet',
    ]),
    'endsolid vertex test\n',
  ].join('\n'),
  ply: [
    'ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z',
    'element face 4\nproperty list uchar int vertex_indices\nend_header',
    ...CORNERS,
    ...FACES.map((face) => `3 ${face.join(' ')}`),
    '',
  ].join('\n'),
}
