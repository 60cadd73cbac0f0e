import { readFile } from 'node:fs/promises'

import { expect } from 'chai'
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate'
import sharp from 'sharp'

import { createMaterial } from '../../dist/core/geometry/mesh.js'
import { joinParts } from '../../dist/core/geometry/shape/join.js'
import { surfaceArea } from '../../dist/core/geometry/shape/measure.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { box, ring, textured } from '../support/shapes.js'
import { expectClose, isClosed, meshSandbox, signedVolume } from './support.js'

const MESH = `<mesh><vertices><vertex x="0" y="0" z="0"/><vertex x="2" y="0" z="0"/><vertex x="0" y="3" z="0"/><vertex x="0" y="0" z="4"/></vertices>
<triangles><triangle v1="0" v2="2" v3="1"/><triangle v1="0" v2="1" v3="3"/><triangle v1="0" v2="3" v3="2"/><triangle v1="1" v2="2" v3="3"/></triangles></mesh>`

const model = ({
  unit = 'millimeter',
  resources = `<object id="1">${MESH}</object>`,
  build = '<item objectid="1"/>',
}) => `<model unit="${unit}"><resources>${resources}</resources><build>${build}</build></model>`

function meshXml({ positions, indices }) {
  const triples = (values) =>
    Array.from({ length: values.length / 3 }, (_, at) => values.subarray(at * 3, at * 3 + 3))
  const vertices = triples(positions).map(([x, y, z]) => `<vertex x="${x}" y="${y}" z="${z}"/>`)
  const triangles = triples(indices).map(([a, b, c]) => `<triangle v1="${a}" v2="${b}" v3="${c}"/>`)
  return `<mesh><vertices>${vertices.join('')}</vertices><triangles>${triangles.join('')}</triangles></mesh>`
}

function archive(root, more = {}) {
  const files = Object.entries({ '3D/3dmodel.model': root, ...more })
  return Buffer.from(zipSync(Object.fromEntries(files.map(([name, text]) => [name, strToU8(text)]))))
}

/** Changes the unpacked size that the ZIP directory states for the first entry. */
function stating(bytes, zip) {
  zip.writeUInt32LE(bytes, zip.indexOf('PK\x01\x02') + 24)
  return zip
}

/** Each object shows the one before it ten times. */
const NESTED = Array.from(
  { length: 9 },
  (_, at) =>
    `<object id="${at + 2}"><components>${`<component objectid="${at + 1}"/>`.repeat(10)}</components></object>`,
)

// prettier-ignore
const REFUSED = {
  'that unpacks past the limit': [stating(3e9, archive(model({}))), 'too_large'],
  'that unpacks to more than it states': [stating(100, archive(model({}))), 'malformed'],
  'whose copies pass the limit': [archive(model({ resources: `<object id="1">${MESH}</object>${NESTED.join('')}`, build: '<item objectid="10"/>' })), 'too_large'],
  'that is cut short': [archive(model({})).subarray(0, 200), 'truncated'],
  'with no model': [Buffer.from(zipSync({ 'a.txt': strToU8('a') })), 'not_a_mesh'],
  'with broken XML': [archive(model({}).slice(0, -20)), 'malformed'],
  'with an unknown unit': [archive(model({ unit: 'cubit' })), 'malformed'],
  'with an object in itself': [archive(model({ resources: '<object id="1"><components><component objectid="1"/></components></object>' })), 'malformed'],
  'with a missing vertex': [archive(model({}).replace('v3="1"', 'v3="9"')), 'index_out_of_range'],
}

describe('3MF', () => {
  let sandbox
  beforeEach(async () => (sandbox = await meshSandbox()))

  it('is measured in its own unit, and converted to millimetres, or to metres for a GLB', async () => {
    const { unit, bounds } = await sandbox.measure('a.3mf', archive(model({ unit: 'inch' })))
    expect([unit, bounds.size]).to.deep.equal(['inch', [2, 3, 4]])
    const sizeAs = async (to, changes) => (await sandbox.convert('a.3mf', to, changes)).facts.bounds.size
    expectClose(await sizeAs('b.3mf'), [50.8, 76.2, 101.6])
    expectClose(await sizeAs('b.stl', { printable: true }), [50.8, 76.2, 101.6])
    expectClose(await sizeAs('b.glb', { up: 'y' }), [0.0508, 0.1016, 0.0762])
    expectClose(await sizeAs('b.stl', { height: 8 }), [4, 6, 8])
  })

  it('places components from other parts, mirrored ones too, as slicers write them', async () => {
    const component =
      '<component p:path="/3D/Objects/a.model" objectid="1" transform="-1 0 0 0 1 0 0 0 1 0 0 0"/>'
    const root = model({
      resources: `<object id="5"><components>${component}</components></object>`,
      build: '<item objectid="5"/><item objectid="5" transform="1 0 0 0 1 0 0 0 1 10 0 0"/>',
    })
    const mesh = await sandbox.read('a.3mf', archive(root, { '3D/Objects/a.model': model({ build: '' }) }))
    const xs = mesh.parts.flatMap(({ positions }) => [...positions.filter((_, at) => at % 3 === 0)])
    expectClose([Math.min(...xs), Math.max(...xs), signedVolume(mesh)], [-2, 10, 8])
  })

  it('reads a base colour as sRGB', async () => {
    const resources = `<basematerials id="7"><base name="rust" displaycolor="#FF8000"/></basematerials><object id="1" pid="7" pindex="0">${MESH}</object>`
    const [{ material }] = (await sandbox.read('a.3mf', archive(model({ resources })))).parts
    expect(material.name).to.equal('rust')
    expectClose(material.baseColor, [1, 0.2159, 0, 1], 1e-3)
  })

  it('keeps base colours, vertex colours and the copyright', async () => {
    const material = createMaterial({ name: 'a <"b">', baseColor: [0.2, 0.4, 0.6, 1] })
    const colors = Float32Array.from({ length: 32 }, (_, at) => [0, 1, 0, 1][at % 4])
    const parts = [
      { ...box(1), material },
      { ...box(1, [2, 0, 0]), colors },
    ]
    await sandbox.write('a.glb', await encodeGlb({ parts, copyright: 'CC-BY A & B' }))
    const { mesh } = await sandbox.convert('a.glb', 'b.3mf')
    const plain = mesh.parts.find((part) => part.material?.name === material.name)
    expectClose(plain.material.baseColor, material.baseColor, 0.005)
    expect([...mesh.parts.find((part) => part !== plain).colors.subarray(0, 4)]).to.deep.equal([0, 1, 0, 1])
    expect(mesh.copyright).to.equal('CC-BY A & B')
  })

  it('carries a texture as vertex colours', async () => {
    const png = await sharp({ create: { width: 2, height: 2, channels: 3, background: '#804020' } })
      .png()
      .toBuffer()
    await sandbox.write('a.glb', await encodeGlb({ parts: [textured(ring({ triangles: 200 }), png)] }))
    const { out } = await sandbox.convert('a.glb', 'b.3mf')
    const xml = strFromU8(unzipSync(await readFile(out))['3D/3dmodel.model'])
    expect(xml.match(/<m:color .*/g)).to.deep.equal(['<m:color color="#804020FF"/>'])
  })

  describe("of a slicer's project", () => {
    const [CUBE, ROD, FAR] = [box(20), box(8, [6, 6, 15]), box(5, [30, 0, 0])]
    const volume = (at, type, more = '') =>
      `<volume firstid="${at * 12}" lastid="${at * 12 + 11}"><metadata key="volume_type" value="${type}"/>${more}</volume>`
    const prusa = (volumes, more) =>
      archive(
        model({ resources: `<object id="1">${meshXml(joinParts({ parts: [CUBE, ROD, FAR] }))}</object>` }),
        {
          'Metadata/Slic3r_PE_model.config': `<config><object id="1">${volumes.join('')}</object></config>`,
          ...more,
        },
      )
    const areasBySlot = ({ parts }) =>
      Object.fromEntries(parts.map((part) => [part.material.filament, surfaceArea(part)]))

    it("cuts out Prusa's negative volumes, and leaves out what is not printed", async () => {
      for (const type of ['ParameterModifier', 'SupportBlocker', 'SupportEnforcer']) {
        const mesh = await sandbox.read(
          'a.3mf',
          prusa([volume(0, 'ModelPart'), volume(1, 'NegativeVolume'), volume(2, type)]),
        )
        expect([signedVolume(mesh), isClosed(mesh)]).to.deep.equal([8000 - 320, true])
      }
    })

    it("does so for Bambu's parts, where they are placed", async () => {
      const shapes = [CUBE, ROD, FAR].map((part, at) => `<object id="${at + 1}">${meshXml(part)}</object>`)
      const components = [1, 2, 3].map(
        (id) =>
          `<component p:path="/3D/Objects/a.model" objectid="${id}" transform="1 0 0 0 1 0 0 0 1 0 0 ${id === 2 ? 2 : 0}"/>`,
      )
      const parts = ['normal_part', 'negative_part', 'modifier_part'].map(
        (type, at) => `<part id="${at + 1}" subtype="${type}"/>`,
      )
      const root = model({
        resources: `<object id="4"><components>${components.join('')}</components></object>`,
        build: '<item objectid="4"/>',
      })
      const mesh = await sandbox.read(
        'a.3mf',
        archive(root, {
          '3D/Objects/a.model': model({ resources: shapes.join(''), build: '' }),
          'Metadata/model_settings.config': `<config><object id="4">${parts.join('')}</object></config>`,
        }),
      )
      expect(signedVolume(mesh)).to.equal(8000 - 192)
    })

    it("gives volumes their extruders' colours", async () => {
      const volumes = [volume(0, 'ModelPart'), volume(2, 'ModelPart', '<metadata key="extruder" value="2"/>')]
      const settings = '; extruder_colour = "";#0000FF\n; filament_colour = #FF0000;#00FF00\n'
      const mesh = await sandbox.read('a.3mf', prusa(volumes, { 'Metadata/Slic3r_PE.config': settings }))
      expect(areasBySlot(mesh)).to.deep.equal({ 1: 2400, 2: 150 })
      expect(mesh.parts.map(({ material }) => material.baseColor)).to.deep.equal([
        [1, 0, 0, 1],
        [0, 0, 1, 1],
      ])
    })

    it('keeps painting within triangles, through another 3MF too, and stays closed', async () => {
      // Read from the end: quartered, with the middle in filament 4, one corner halved between 2 and none, and two in 3.
      const painted = meshXml(CUBE).replace('<triangle ', '<triangle paint_color="0C0C0811C3" ')
      const settings = JSON.stringify({ filament_colour: ['#FFFFFF', '#000000', '#FF0000', '#0000FF'] })
      await sandbox.write(
        'a.3mf',
        archive(model({ resources: `<object id="1">${painted}</object>` }), {
          'Metadata/project_settings.config': settings,
        }),
      )
      const { mesh } = await sandbox.convert('a.3mf', 'b.3mf')
      expect(areasBySlot(mesh)).to.deep.equal({ 1: 2225, 2: 25, 3: 100, 4: 50 })
      expect(mesh.parts.find(({ material }) => material.filament === 4).material.baseColor).to.deep.equal([
        0, 0, 1, 1,
      ])
      expect(isClosed(mesh)).to.equal(true)
    })
  })

  for (const [name, [content, reason]] of Object.entries(REFUSED)) {
    it(`refuses one ${name}`, async () => {
      expect((await sandbox.refusal('a.3mf', content)).details.reason).to.equal(reason)
    })
  }
})
