import { readFile } from 'node:fs/promises'

import { Document, NodeIO } from '@gltf-transform/core'
import {
  ALL_EXTENSIONS,
  EXTMeshGPUInstancing,
  KHRDracoMeshCompression,
  KHRMaterialsClearcoat,
} from '@gltf-transform/extensions'
import { expect } from 'chai'
import draco from 'draco3dgltf'

import { unitNormals } from '../../dist/core/geometry/shape/normals.js'
import { picture } from '../support/probe.js'
import { ring } from '../support/shapes.js'
import { cubeGlb, expectClose, meshSandbox } from './support.js'

const io = new NodeIO().registerExtensions(ALL_EXTENSIONS)
const RING = ring({ triangles: 1800 })

/** A ring with a value of each kind at each vertex, all of which follow from its position. */
function addRing(document, { isRigged }) {
  const { positions, indices, uvs } = RING
  const buffer = document.getRoot().listBuffers()[0] ?? document.createBuffer()
  const accessor = (type, array) => document.createAccessor('', buffer).setType(type).setArray(array)
  const points = Array.from({ length: positions.length / 3 }, (_, at) =>
    positions.subarray(at * 3, at * 3 + 3),
  )
  const each = (type, valueAt, Type = Float32Array) => accessor(type, Type.from(points.flatMap(valueAt)))
  const primitive = document
    .createPrimitive()
    .setIndices(accessor('SCALAR', indices))
    .setAttribute('POSITION', accessor('VEC3', positions))
    .setAttribute('NORMAL', accessor('VEC3', unitNormals(RING)))
    .setAttribute('TEXCOORD_0', accessor('VEC2', uvs))
    .setAttribute(
      'TEXCOORD_1',
      each('VEC2', ([x, y]) => [x, y]),
    )
    .setAttribute(
      'TANGENT',
      each('VEC4', () => [0, 0, 1, 1]),
    )
  if (isRigged) {
    primitive
      .setAttribute(
        'JOINTS_0',
        each('VEC4', ([x]) => [x > 0 ? 1 : 0, 0, 0, 0], Uint8Array),
      )
      .setAttribute(
        'WEIGHTS_0',
        each('VEC4', () => [1, 0, 0, 0]),
      )
      .addTarget(
        document.createPrimitiveTarget('lift').setAttribute(
          'POSITION',
          each('VEC3', ([x]) => [0, x, 0]),
        ),
      )
  }
  return {
    accessor,
    primitive,
    mesh: document.createMesh(isRigged ? 'body' : 'prop').addPrimitive(primitive),
  }
}

function character() {
  const document = new Document()
  const { accessor, primitive, mesh } = addRing(document, { isRigged: true })
  document.getRoot().getAsset().copyright = 'CC-BY somebody'
  const coat = document.createExtension(KHRMaterialsClearcoat).createClearcoat().setClearcoatFactor(0.5)
  const texture = document.createTexture('paint').setImage(picture(1)).setMimeType('image/png')
  primitive.setMaterial(
    document
      .createMaterial('skin')
      .setBaseColorTexture(texture)
      .setExtension('KHR_materials_clearcoat', coat),
  )

  const arm = document.createNode('arm').setExtras({ side: 'left' })
  const hip = document.createNode('hip').addChild(arm)
  const body = document
    .createNode('body')
    .setMesh(mesh)
    .setSkin(document.createSkin('rig').addJoint(hip).addJoint(arm))
  const sampler = document
    .createAnimationSampler()
    .setInput(accessor('SCALAR', Float32Array.of(0, 1)))
    .setOutput(accessor('VEC3', Float32Array.of(0, 0, 0, 0, 1, 0)))
  const channel = document
    .createAnimationChannel()
    .setSampler(sampler)
    .setTargetNode(arm)
    .setTargetPath('translation')
  document.createAnimation('wave').addSampler(sampler).addChannel(channel)

  const copies = document.createExtension(EXTMeshGPUInstancing).createInstancedMesh()
  copies.setAttribute('TRANSLATION', accessor('VEC3', Float32Array.of(4, 0, 0, 8, 0, 0)))
  const props = document.createNode('props').setMesh(addRing(document, { isRigged: false }).mesh)
  document
    .createScene()
    .addChild(hip)
    .addChild(body)
    .addChild(props.setExtension('EXT_mesh_gpu_instancing', copies))
  return document
}

/** All of a scene but its vertices. */
function outline(document) {
  const root = document.getRoot()
  const names = (items) => items.map((item) => item.getName())
  const primitives = root.listMeshes().flatMap((mesh) => mesh.listPrimitives())
  return {
    copyright: root.getAsset().copyright,
    extensions: root
      .listExtensionsUsed()
      .map(({ extensionName }) => extensionName)
      .sort(),
    nodes: root
      .listNodes()
      .filter((node) => /^(arm|hip|body|props)$/.test(node.getName()))
      .map((node) => [
        node.getName(),
        names(node.listChildren()),
        node.getExtras(),
        node.getMesh()?.getName(),
        node.listExtensions().length,
      ]),
    skins: root.listSkins().map((skin) => names(skin.listJoints())),
    animations: root
      .listAnimations()
      .map((one) => [
        one.getName(),
        one.listChannels()[0].getTargetNode().getName(),
        [...one.listSamplers()[0].getOutput().getArray()],
      ]),
    primitives: primitives.map((one) => [one.listSemantics().sort(), names(one.listTargets())]),
    images: root.listTextures().map((texture) => Buffer.from(texture.getImage()).toString('base64')),
  }
}

describe('GLB to GLB', () => {
  let sandbox
  beforeEach(async () => (sandbox = await meshSandbox()))

  for (const changes of [{}, { faces: 1500 }, { height: 2, up: 'z' }]) {
    it(`keeps the hierarchy, rig, animation, morphs, instances and credit with ${JSON.stringify(changes)}`, async () => {
      const before = await io.read(await sandbox.write('a.glb', await io.writeBinary(character())))
      const { out, codes, facts, size } = await sandbox.convert('a.glb', 'b.glb', changes)
      expect(outline(await io.read(out))).to.deep.equal(outline(before))
      expect(codes).to.deep.equal([])
      expect(facts.triangles).to.be.within((changes.faces ?? 5400) * 0.9, changes.faces ?? 5400)
      expectClose(facts.bounds.size, size)
      if (changes.height) expect(size[2]).to.be.closeTo(2, 1e-5)
    })
  }

  it("keeps each vertex's bones, morph and second UVs with it when simplifying", async () => {
    await sandbox.write('a.glb', await io.writeBinary(character()))
    const { out } = await sandbox.convert('a.glb', 'b.glb', { faces: 1500 })
    const [primitive] = (await io.read(out)).getRoot().listMeshes()[0].listPrimitives()
    const row = (owner, name, at) => owner.getAttribute(name).getElement(at, [])
    const vertices = primitive.getAttribute('POSITION').getCount()
    expect(vertices).to.be.within(100, 700)
    for (let at = 0; at < vertices; at++) {
      const [x, y] = row(primitive, 'POSITION', at)
      expect(row(primitive, 'JOINTS_0', at)[0]).to.equal(x > 0 ? 1 : 0)
      expectClose(
        [...row(primitive, 'TEXCOORD_1', at), row(primitive.listTargets()[0], 'POSITION', at)[1]],
        [x, y, x],
      )
    }
  })

  it('keeps an unknown extension, unless it may number something that moves', async () => {
    const glb = cubeGlb(({ json }) => {
      json.extensionsUsed = ['ACME_tag', 'ACME_lightmap']
      json.nodes[0].extensions = { ACME_tag: { weight: 3 }, ACME_lightmap: { texture: 0 } }
    })
    await sandbox.write('a.glb', glb)
    const { out, warnings } = await sandbox.convert('a.glb', 'b.glb')
    expect((await io.readAsJSON(out)).json.nodes[0].extensions).to.deep.equal({ ACME_tag: { weight: 3 } })
    expect(warnings.map(({ code, message }) => [code, /ACME_\w+/.exec(message)[0]])).to.deep.equal([
      ['EXTENSION_DROPPED', 'ACME_lightmap'],
    ])
  })

  it('reads Draco, and keeps the result compressed', async () => {
    const document = new Document()
    document
      .createScene()
      .addChild(document.createNode().setMesh(addRing(document, { isRigged: false }).mesh))
    document.createExtension(KHRDracoMeshCompression).setRequired(true)
    const packer = new NodeIO().registerExtensions(ALL_EXTENSIONS)
    packer.registerDependencies({ 'draco3d.encoder': await draco.createEncoderModule() })
    expect(await sandbox.measure('a.glb', await packer.writeBinary(document))).to.include({
      triangles: 1800,
      watertight: true,
    })
    const { codes, facts, out } = await sandbox.convert('a.glb', 'b.glb')
    expect([codes, facts.triangles]).to.deep.equal([[], 1800])
    expect((await readFile(out)).includes('KHR_draco_mesh_compression')).to.equal(true)
  })
})
