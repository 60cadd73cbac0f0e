import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

import { NodeIO } from '@gltf-transform/core'
import { expect } from 'chai'
import sharp from 'sharp'

import { frameMesh, orient } from '../../dist/core/geometry/preview/camera.js'
import { readMesh } from '../../dist/core/geometry/read.js'
import { buildScene } from '../../dist/core/geometry/scene/build.js'
import { moveMesh, rotation } from '../../dist/core/geometry/shape/transform.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { drawing } from '../support/drawings.js'
import { startFakeModly } from '../support/fake-modly.js'
import {
  BLACK,
  blob,
  BLUE,
  doll,
  fish,
  GREEN,
  grey,
  ORANGE,
  photograph,
  render,
  withEyes,
} from '../support/figures.js'
import { createSandbox } from '../support/sandbox.js'
import { expectClose, expectValidGlb } from './support.js'

const COLORS = { orange: ORANGE, blue: BLUE, green: GREEN, black: BLACK }
const [FRONT, BACK] = [0, 180]

/** For each of the figures' colours, the share of the mesh that has it from one side. The rest is `other`. */
async function sharesOf(mesh, yaw) {
  const { rgba } = await render(mesh, frameMesh(mesh, orient({ yaw, pitch: 0 })), { side: 160 })
  const names = []
  for (let at = 0; at < rgba.length; at += 4) {
    if (rgba[at + 3] < 255) continue
    const isNear = (name) => Math.hypot(...COLORS[name].map((value, i) => value - rgba[at + i])) < 60
    names.push(Object.keys(COLORS).find(isNear) ?? 'other')
  }
  const shareOf = (name) => names.filter((one) => one === name).length / names.length
  return Object.fromEntries([...Object.keys(COLORS), 'other'].map((name) => [name, shareOf(name)]))
}

async function expectAlike(mesh, truth, yaw, within) {
  const [got, wanted] = [await sharesOf(mesh, yaw), await sharesOf(truth, yaw)]
  for (const name in wanted) expect(got[name], `${name} from ${yaw}`).to.be.closeTo(wanted[name], within)
}

async function userWith(mesh, picture) {
  const user = await createSandbox()
  await user.write('shape.glb', await encodeGlb(mesh))
  await user.write('picture.png', await picture.png().toBuffer())
  const command = ['mesh', 'convert', 'shape.glb', '--picture', 'picture.png', '--out', 'out.glb', '--force']
  const convert = async (...flags) => {
    const result = await user.data([...command, ...flags])
    return { ...result, mesh: await readMesh(result.out, {}) }
  }
  return { user, command, convert }
}

describe('painting a mesh from its picture', () => {
  it('turns it to the front, shows the face once, and carries the colours round', async () => {
    const onMagenta = (await photograph(doll())).flatten({ background: '#f0f' })
    const { convert } = await userWith(moveMesh(grey(doll()), rotation('x', 90)), onMagenta)
    const { mesh, fit, paint, triangles } = await convert('--paint', '--faces', '2k', '--height', '1.8m')

    expect(fit).to.include({ up: 'z' })
    expect(triangles).to.be.at.most(2000)
    expect(paint.seenPercent).to.be.within(20, 50)
    await expectAlike(mesh, doll(), FRONT, 0.05)
    await expectAlike(mesh, doll(), BACK, 0.1)
    expect((await sharesOf(mesh, FRONT)).black).to.be.above(0.01)
    expect((await sharesOf(mesh, BACK)).black).to.equal(0)
  })

  it('gives a ball no second face, though it is symmetric from front to back', async () => {
    const head = { parts: [doll(32).parts[0]] }
    const { mesh } = await (await userWith(grey(head), await photograph(head))).convert('--paint')
    expect((await sharesOf(mesh, FRONT)).black).to.be.above(0.04)
    expect((await sharesOf(mesh, BACK)).orange).to.be.above(0.99)
  })

  it("keeps a robot's ears off the back of its head, however many triangles it has", async () => {
    const user = await createSandbox()
    const picture = fileURLToPath(new URL('../../examples/robot.png', import.meta.url))
    for (const faces of ['2k', '5k']) {
      const flags = ['--model', 'builtin/inflate', '--paint', '--faces', faces, '--texture-size', '256']
      await user.data(['make', picture, ...flags, '--out', `${faces}.glb`])
      const mesh = await readMesh(join(user.cwd, `${faces}.glb`), {})
      const { rgba } = await render(mesh, frameMesh(mesh, orient({ yaw: BACK, pitch: 0 })), { side: 100 })
      // The middle of the head is teal, with little red in it.
      const reds = Array.from(
        { length: 16 * 16 },
        (_, at) => rgba[((22 + (at >> 4)) * 100 + 44 + (at % 16)) * 4],
      )
      expect(Math.min(...reds), faces).to.be.above(30)
      expect(Math.max(...reds), faces).to.be.below(90)
    }
  })

  it('keeps a rig, its animation and its morphs, and paints each copy of a mesh as it is pictured', async () => {
    const scene = buildScene(grey(doll(10)))
    const root = scene.getRoot()
    const accessor = (type, values) =>
      scene.createAccessor('', root.listBuffers()[0]).setType(type).setArray(values)
    const [head, nose, body] = root.listNodes()
    const primitive = body.getMesh().listPrimitives()[0]
    const positions = primitive.getAttribute('POSITION').getArray()
    const weights = new Float32Array((positions.length / 3) * 4).map((_, at) => Number(at % 4 === 0))
    primitive
      .setAttribute('JOINTS_0', accessor('VEC4', new Uint8Array(weights.length)))
      .setAttribute('WEIGHTS_0', accessor('VEC4', weights))
      .addTarget(scene.createPrimitiveTarget().setAttribute('POSITION', accessor('VEC3', positions.slice())))
    const joint = scene.createNode('spine')
    body.setSkin(scene.createSkin().addJoint(joint))
    const sampler = scene
      .createAnimationSampler()
      .setInput(accessor('SCALAR', Float32Array.of(0, 1)))
      .setOutput(accessor('VEC3', Float32Array.of(0, 0, 0, 0, 1, 0)))
    const channel = scene.createAnimationChannel().setTargetNode(joint).setTargetPath('translation')
    scene.createAnimation('hop').addSampler(sampler).addChannel(channel.setSampler(sampler))
    const balloon = scene.createNode('balloon').setMesh(head.getMesh()).setTranslation([-0.6, -0.6, 0])
    root.getDefaultScene().addChild(joint).addChild(balloon)
    const old = scene
      .createTexture()
      .setMimeType('image/png')
      .setImage(await drawing('').png().toBuffer())
    const noseShape = nose.getMesh().listPrimitives()[0]
    noseShape
      .setMaterial(scene.createMaterial().setBaseColorTexture(old).setNormalTexture(old))
      .setAttribute('TEXCOORD_0', accessor('VEC2', new Float32Array((positions.length / 3) * 2)))

    const truth = { parts: [...doll().parts, blob([0.3, 0.3, 0.3], [-0.6, 0.1, 0], () => GREEN)] }
    const { user, convert } = await userWith(grey(truth), await photograph(truth))
    await user.write('shape.glb', await new NodeIO().writeBinary(scene))
    for (const flags of [[], ['--for', 'game', '--faces', '2k']]) {
      const { out, mesh, warnings = [] } = await convert('--paint', ...flags)
      expect(warnings.map(({ code }) => code)).to.deep.equal(['MAPS_DROPPED'])
      await expectValidGlb(out)
      await expectAlike(mesh, truth, FRONT, 0.06)
      const kept = (await new NodeIO().read(out)).getRoot()
      expect(kept.listAnimations()[0].listChannels()[0].getTargetNode().getName()).to.equal('spine')
      expect(kept.listMaterials()).to.have.length(1)
      expect(kept.listTextures().filter((one) => one.getSize()[0] === old.getSize()[0])).to.deep.equal([])
      const [skinned] = kept
        .listNodes()
        .find((node) => node.getSkin())
        .getMesh()
        .listPrimitives()
      expect(skinned.listSemantics()).to.include.members(['JOINTS_0', 'WEIGHTS_0', 'TEXCOORD_0'])
      // The morph was made equal to the positions, so each vertex must still have its own.
      expectClose(
        skinned.listTargets()[0].getAttribute('POSITION').getArray(),
        skinned.getAttribute('POSITION').getArray(),
        0.03,
      )
    }
  })

  it('spends no more texels than the picture has pixels for', async () => {
    const { convert } = await userWith(grey(doll(10)), await photograph(doll(), undefined, { side: 1024 }))
    const sideOf = async (...flags) => {
      const { mesh } = await convert('--paint', ...flags)
      return (await sharp(mesh.parts[0].material.textures.baseColor.image.bytes).metadata()).width
    }
    expect(await sideOf()).to.be.within(1024, 1536)
    expect(Math.log2(await sideOf('--for', 'game')) % 1).to.equal(0)
  })

  it('mirrors an animal that is pictured from its side', async () => {
    const { mesh } = await (await userWith(grey(fish()), await photograph(fish()))).convert('--paint')
    expect((await sharesOf(fish(), BACK)).blue).to.be.above(0.03)
    await expectAlike(mesh, fish(), BACK, 0.02)
  })

  it('paints the back from a further view, and says when one is of no use', async () => {
    const patch = (_x, y, z) => (z < -0.8 && y < 0.4 ? GREEN : BLUE)
    const truth = { parts: doll().parts.with(2, blob([0.32, 0.45, 0.24], [0, 0, 0], patch)) }
    const { user, command } = await userWith(grey(truth), await photograph(truth))
    await user.write('back.png', await (await photograph(truth, { yaw: 180, pitch: 0 })).toBuffer())
    await user.write('left.png', await (await photograph(fish())).toBuffer())

    const { data } = await user.json([
      ...command,
      '--paint',
      '--view',
      'back=back.png',
      '--view',
      'left=left.png',
    ])
    expect(data.warnings.map(({ code }) => code)).to.deep.equal(['VIEW_NOT_PAINTED'])
    expect(data.paint.seenPercent).to.be.above(50)
    await expectAlike(await readMesh(data.out, {}), truth, BACK, 0.05)
  })

  it('paints for a purpose only what has no colour, and not with --no-paint', async () => {
    const { user, convert } = await userWith(grey(doll(10)), await photograph(doll()))
    const painted = await convert('--for', 'game')
    await expectAlike(painted.mesh, doll(), FRONT, 0.06)
    expect(await convert('--for', 'game', '--no-paint')).to.not.have.property('paint')
    await user.write('shape.glb', await encodeGlb(doll(10)))
    expect(await convert('--for', 'game')).to.not.have.property('paint')
  })

  it('turns an STL as it turns a GLB, where only the colours tell front from back', async () => {
    const head = { parts: [blob([0.5, 0.7, 0.3], [0, 0, 0], withEyes, 40)] }
    const { user } = await userWith(moveMesh(head, rotation('y', 180)), await photograph(head))
    for (const out of ['out.stl', 'out.glb']) {
      const { fit } = await user.data([
        'mesh',
        'convert',
        'shape.glb',
        '--picture',
        'picture.png',
        '--out',
        out,
      ])
      expect(Math.abs(fit.yaw), out).to.be.above(150)
    }
  })

  it('does not turn a mesh with --as-is, or whose up axis is given', async () => {
    const { convert } = await userWith(moveMesh(grey(doll(10)), rotation('x', 90)), await photograph(doll()))
    const tallAxis = ({ size }) => size.indexOf(Math.max(...size))
    expect(tallAxis(await convert())).to.equal(1)
    expect(tallAxis(await convert('--as-is'))).to.equal(2)
    expect(tallAxis(await convert('--input-up', 'y'))).to.equal(2)
  })

  it('refuses a busy picture and one of something else, and writes nothing', async () => {
    const noise = Buffer.from(Array.from({ length: 16 * 16 * 3 }, (_, i) => (i * i * 7919) % 251))
    const { user, command } = await userWith(
      grey(doll(10)),
      sharp(noise, { raw: { width: 16, height: 16, channels: 3 } }),
    )
    const refusal = async (args) => (await user.json([...args, '--paint'])).error.details
    expect(await refusal(command)).to.include({ reason: 'no_subject' })
    expect((await user.run([...command, '--paint'])).stderr).to.include('--cutout')
    await user.write(
      'picture.png',
      await drawing('<path d="M90 10h20v80h80v20h-80v80H90v-80H10V90h80z"/>').png().toBuffer(),
    )
    expect(await refusal(command)).to.include({ reason: 'failed_check' })
    expect(await refusal(['mesh', 'convert', 'shape.glb', '--out', 'out.glb'])).to.include({
      reason: 'no_picture',
    })
    expect(await readdir(user.cwd)).to.have.members(['shape.glb', 'picture.png'])

    const { fit, problems } = await user.data(['mesh', 'inspect', 'shape.glb', '--picture', 'picture.png'])
    expect(fit.match).to.be.below(0.9)
    expect(problems.map(({ code }) => code)).to.include('OUTLINE_MISMATCH')
  })

  it('names damage in the middle of a picture', async () => {
    const { user, command } = await userWith(grey(doll(10)), await photograph(doll()))
    const png = await (await photograph(doll())).png().toBuffer()
    await user.write('picture.png', png.fill(7, png.length >> 1, png.length - 100))
    const { error } = await user.json(command)
    expect([error.code, error.details.reason]).to.deep.equal(['VALIDATION_ERROR', 'damaged_image'])
  })

  it('lets --retakes pass over a take that cannot be painted', async () => {
    const modly = await startFakeModly()
    const user = await createSandbox(modly.env)
    await user.write('doll.png', await (await photograph(doll())).toBuffer())
    const { error } = await user.json([
      'make',
      'doll.png',
      '--model',
      'probe/generate',
      '--paint',
      '--retakes',
      '1',
    ])
    expect(error.message).to.match(/Take 1: .*OUTLINE_MISMATCH.*Take 2: /)
  })

  it('is a node too', async () => {
    const { user } = await userWith(grey(doll(10)), await photograph(doll()))
    const shape = ['--model', 'builtin/inflate', '--param', 'resolution=48']
    await user.data(['make', 'picture.png', ...shape, '--then', 'builtin/paint', '--out', 'node.glb'])
    const mesh = await readMesh(join(user.cwd, 'node.glb'), {})
    expect((await sharesOf(mesh, FRONT)).black).to.be.above(0.01)
    expect((await sharesOf(mesh, BACK)).black).to.equal(0)
  })
})
