import { readdir } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'
import sharp from 'sharp'

import { frameMesh, orient } from '../../dist/core/geometry/preview/camera.js'
import { readMesh } from '../../dist/core/geometry/read.js'
import { moveMesh, rotation } from '../../dist/core/geometry/shape/transform.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { drawing } from '../support/drawings.js'
import { startFakeModly } from '../support/fake-modly.js'
import { BLACK, blob, BLUE, doll, fish, GREEN, grey, ORANGE, photograph, render } from '../support/figures.js'
import { createSandbox } from '../support/sandbox.js'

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
