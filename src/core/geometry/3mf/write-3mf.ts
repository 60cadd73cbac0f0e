import { constants, deflateRawSync } from 'node:zlib'

import { Zip, ZipPassThrough } from 'fflate'

import { invalid } from '../../base/errors.js'
import { printable } from '../../base/text/format.js'
import { mapRgb, toSrgb } from '../color.js'
import { memoize } from '../memoize.js'
import { materialsOf, type Mesh, type Part, upAxisOf } from '../mesh.js'
import { joinParts } from '../shape/join.js'
import { mergePositions } from '../shape/merge-positions.js'
import { withoutCollapsed } from '../shape/triangles.js'
import { Chunk } from '../writing/chunk.js'
import { formatColor } from './colors.js'
import { UP_AXIS_NAME } from './model.js'
import { PAINT_ATTRIBUTES, paintCodeOf } from './painting.js'

const XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
const MODEL_PART = '3D/3dmodel.model'
const CONTENT_TYPES = `${XML}<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
</Types>`
const RELATIONSHIPS = `${XML}<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Target="/${MODEL_PART}" Id="rel0" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>`
const MODEL = `${XML}<model unit="millimeter" xml:lang="en-US" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" xmlns:m="http://schemas.microsoft.com/3dmanufacturing/material/2015/02" xmlns:slic3rpe="http://schemas.slic3r.org/3mf/2017/06" xmlns:modly="urn:modly-cli-mcp">\n`
/** PrusaSlicer reads painting only after these. */
const PAINTING_VERSIONS = `<metadata name="slic3rpe:Version3mf">1</metadata>
<metadata name="slic3rpe:MmPaintingVersion">1</metadata>\n`
const IDS = { materials: 1, colors: 2, object: 3 }
/** A fixed date, so that one mesh always gives the same bytes. */
const MODIFIED = new Date(2000, 0, 1)

const escape = (text: string) => printable(text).replace(/[<>&"]/g, (sign) => `&#${sign.charCodeAt(0)};`)

/** The colours that the vertices have, and for each part with any, each vertex's place among them. */
function paletteOf({ parts }: Mesh) {
  const palette: string[] = []
  const placeOf = memoize((color: string) => palette.push(color) - 1)
  const places = parts.map(
    ({ colors }) =>
      colors &&
      new Uint32Array(colors.length / 4).map((_, at) =>
        placeOf(formatColor(mapRgb(colors.subarray(at * 4, at * 4 + 4), toSrgb))),
      ),
  )
  return { palette, places }
}

/** All parts form one object with shared vertices, since a slicer sees a crack wherever two triangles share none. */
function* modelChunks(mesh: Mesh, { positions, indices }: Part): Iterable<Uint8Array> {
  const { palette, places } = paletteOf(mesh)
  const materials = materialsOf(mesh)
  const bases = materials.map(
    ({ name, baseColor }, at) =>
      `<base name="${escape(name ?? `material${at + 1}`)}" displaycolor="${formatColor(mapRgb(baseColor, toSrgb))}"/>\n`,
  )
  const hasProperties = bases.length + palette.length > 0
  // A triangle may name a property only if its object has a default one.
  const plain = hasProperties && mesh.parts.some(({ material }) => !material)
  if (plain) bases.push('<base name="plain" displaycolor="#FFFFFFFF"/>\n')
  const copyright = mesh.copyright ? `<metadata name="Copyright">${escape(mesh.copyright)}</metadata>\n` : ''
  const up = upAxisOf(mesh) === 'z' ? '' : `<metadata name="${UP_AXIS_NAME}">${upAxisOf(mesh)}</metadata>\n`
  const versions = materials.some(({ filament }) => filament) ? PAINTING_VERSIONS : ''
  yield Buffer.from(`${MODEL}${versions}${copyright}${up}<resources>\n`)
  if (hasProperties)
    yield Buffer.from(`<basematerials id="${IDS.materials}">\n${bases.join('')}</basematerials>\n`)
  if (palette.length > 0) {
    const colors = palette.map((color) => `<m:color color="${color}"/>\n`).join('')
    yield Buffer.from(`<m:colorgroup id="${IDS.colors}">\n${colors}</m:colorgroup>\n`)
  }

  const chunk = new Chunk()
  const attribute = (opening: string, value: number) => {
    chunk.ascii(opening)
    chunk.digits(value)
  }
  const defaults = hasProperties ? ` pid="${IDS.materials}" pindex="0"` : ''
  chunk.ascii(`<object id="${IDS.object}" type="model"${defaults}>\n<mesh>\n<vertices>\n`)
  for (let at = 0; at < positions.length; at++) {
    chunk.ascii(at % 3 === 0 ? '<vertex x="' : at % 3 === 1 ? '" y="' : '" z="')
    chunk.decimal(positions[at]!)
    if (at % 3 === 2) chunk.ascii('"/>\n')
    if (chunk.isFull) yield chunk.take()
  }
  chunk.ascii('</vertices>\n<triangles>\n')
  let first = 0
  for (const [number, part] of mesh.parts.entries()) {
    const base = part.material ? materials.indexOf(part.material) : materials.length
    const colors = places[number]
    const filament = part.material?.filament
    const painting = filament ? PAINT_ATTRIBUTES.map((name) => `" ${name}="${paintCodeOf(filament)}`) : []
    const ending = `${painting.join('')}"/>\n`
    for (let own = 0; own < part.indices.length; own += 3, first += 3) {
      const [a, b, c] = [indices[first]!, indices[first + 1]!, indices[first + 2]!]
      if (a === b || b === c || c === a) continue
      attribute('<triangle v1="', a)
      attribute('" v2="', b)
      attribute('" v3="', c)
      if (colors || base > 0) attribute('" pid="', colors ? IDS.colors : IDS.materials)
      if (colors) for (let at = 0; at < 3; at++) attribute(`" p${at + 1}="`, colors[part.indices[own + at]!]!)
      else if (base > 0) attribute('" p1="', base)
      chunk.ascii(ending)
      if (chunk.isFull) yield chunk.take()
    }
  }
  chunk.ascii(
    `</triangles>\n</mesh>\n</object>\n</resources>\n<build>\n<item objectid="${IDS.object}"/>\n</build>\n</model>\n`,
  )
  yield chunk.take()
}

/** Node's deflate is four times as fast as fflate's. Pieces that end on a flush can follow each other in one stream. */
class ZlibEntry extends ZipPassThrough {
  override compression = 8
  override mtime = MODIFIED

  protected override process(chunk: Uint8Array, isLast: boolean): void {
    const finishFlush = isLast ? constants.Z_FINISH : constants.Z_SYNC_FLUSH
    this.ondata(null, deflateRawSync(chunk, { level: 2, finishFlush }), isLast)
  }
}

function* zipChunks(model: Iterable<Uint8Array>): Iterable<Uint8Array> {
  const packed: Uint8Array[] = []
  const zip = new Zip((error, bytes) => {
    if (error) throw error
    packed.push(bytes)
  })
  const files = {
    '[Content_Types].xml': [Buffer.from(CONTENT_TYPES)],
    '_rels/.rels': [Buffer.from(RELATIONSHIPS)],
    [MODEL_PART]: model,
  }
  for (const [name, chunks] of Object.entries(files)) {
    const file = new ZlibEntry(name)
    zip.add(file)
    for (const chunk of chunks) {
      file.push(chunk)
      yield* packed.splice(0)
    }
    file.push(new Uint8Array(), true)
  }
  zip.end()
  yield* packed
}

/** 3MF forbids a triangle with two equal corners, so the file may have fewer `triangles` than the mesh. */
export function encode3mf(mesh: Mesh): { chunks: Iterable<Uint8Array>; triangles: number } {
  const merged = mergePositions(joinParts(mesh))
  const triangles = withoutCollapsed(merged).indices.length / 3
  if (triangles > 0) return { chunks: zipChunks(modelChunks(mesh, merged)), triangles }
  throw invalid('Each triangle of the mesh is a line or a point, which 3MF cannot hold.', {
    field: 'mesh',
    reason: 'no_triangles',
    hint: 'Use a file that holds a surface.',
  })
}
