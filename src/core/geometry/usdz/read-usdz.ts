import { unzipSync } from 'fflate'

import { messageOf } from '../../base/errors.js'
import { memoize } from '../memoize.js'
import {
  type Color,
  createMaterial,
  type Material,
  type Mesh,
  type Part,
  TEXTURE_SLOTS,
  type TextureImage,
  type Vector,
  WRAP,
} from '../mesh.js'
import { badMesh, checkIndices, malformed } from '../problems.js'
import { readRange, type Source } from '../reading/source.js'
import { flipV, LAYER_NAME, LAYER_START } from './usda.js'

// Only a USDZ that was written here is read, so that it can be looked at and measured. Its text has one known layout.

/** What follows `name = ` on its line. */
const valueOf = (prim: string, name: string) => new RegExp(`^(?:\\S+ )*${name} = (.*)`, 'm').exec(prim)?.[1]

function numbersOf(prim: string, name: string): number[] | undefined {
  return valueOf(prim, name)
    ?.match(/-?\d[\d.]*(e[-+]?\d+)?/g)
    ?.map(Number)
}

function readMaterial(prim: string, imageAt: (path: string) => TextureImage | undefined): Material {
  const [surface = '', ...shaders] = prim.split(/^def Shader /m).slice(1)
  const [opacity] = numbersOf(surface, 'inputs:opacity') ?? []
  const [alphaCutoff] = numbersOf(surface, 'inputs:opacityThreshold') ?? []
  const material = createMaterial({
    baseColor: [...(numbersOf(surface, 'inputs:diffuseColor') ?? [1, 1, 1]), opacity ?? 1] as Color,
    emissive: numbersOf(surface, 'inputs:emissiveColor') as Vector | undefined,
    metallic: numbersOf(surface, 'inputs:metallic')?.[0] ?? 0,
    roughness: numbersOf(surface, 'inputs:roughness')?.[0] ?? 1,
    alphaMode: alphaCutoff !== undefined ? 'MASK' : surface.includes('inputs:opacity') ? 'BLEND' : 'OPAQUE',
    alphaCutoff,
  })
  for (const slot of TEXTURE_SLOTS) {
    const shader = shaders.find((one) => one.startsWith(`"${slot}"`)) ?? ''
    const image = imageAt(valueOf(shader, 'inputs:file')?.slice(1, -1) ?? '')
    if (!image) continue
    const wrapOf = (name: string) => WRAP[valueOf(shader, name)?.slice(1, -1) as keyof typeof WRAP]
    const scale = (numbersOf(shader, 'inputs:scale') ?? [1, 1, 1, 1]) as Color
    const sampler = { wrapS: wrapOf('inputs:wrapS'), wrapT: wrapOf('inputs:wrapT') }
    material.textures[slot] = { image, sampler, ...(slot === 'occlusion' && { amount: scale[0] }) }
    if (slot === 'baseColor') material.baseColor = scale
    if (slot === 'emissive') material.emissive = scale.slice(0, 3) as Vector
    if (slot === 'metallicRoughness') [, material.roughness, material.metallic] = scale
  }
  return material
}

function readPart({ path }: Source, prim: string, materials: Material[]): Part {
  const [positions = new Float32Array(), normals, st] = ['points', 'normals', 'primvars:st'].map((name) => {
    const numbers = numbersOf(prim, name)
    return numbers && Float32Array.from(numbers)
  })
  const indices = Uint32Array.from(numbersOf(prim, 'faceVertexIndices') ?? [])
  const vertices = positions.length / 3
  if (indices.length % 3 !== 0 || normals?.length !== vertices * 3 || (st && st.length !== vertices * 2))
    throw malformed(path, "a mesh's lists differ in length")
  checkIndices(path, indices, vertices)
  const material = materials[numbersOf(prim, 'material:binding')?.[0] ?? -1]
  if (material) material.doubleSided = valueOf(prim, 'doubleSided') === '1'
  return { name: /^"(.*)_\d+"/.exec(prim)?.[1], positions, indices, normals, uvs: st && flipV(st), material }
}

export async function readUsdz(source: Source): Promise<Mesh> {
  const { path, size } = source
  const bytes = await readRange(source, 0, size)
  let files: Partial<Record<string, Uint8Array>>
  try {
    // A USDZ is never compressed, so nothing in it can be larger than it is.
    files = unzipSync(bytes, { filter: ({ compression }) => compression === 0 })
  } catch (error) {
    throw malformed(path, `it is no whole ZIP archive (${messageOf(error)})`)
  }
  const layer = new TextDecoder().decode(files[LAYER_NAME])
  if (!layer.startsWith(LAYER_START)) {
    throw badMesh(path, 'unsupported_feature', "is another program's USDZ, which cannot be read here", {
      hint: 'Export it from that program as a GLB.',
    })
  }

  const imageAt = memoize((name: string): TextureImage | undefined => {
    const picture = files[name]
    return picture && { bytes: picture, mimeType: name.endsWith('.jpg') ? 'image/jpeg' : 'image/png' }
  })
  const [shapes = '', ...looks] = layer.split(/^def Material /m)
  const [head = '', ...meshes] = shapes.split(/^def Mesh /m)
  const materials = looks.map((prim) => readMaterial(prim, imageAt))
  const copyright = valueOf(head, 'copyright')
  return {
    parts: meshes.map((prim) => readPart(source, prim, materials)),
    unit: 'meter',
    up: valueOf(head, 'upAxis') === '"Z"' ? 'z' : 'y',
    isUpNamed: true,
    copyright: copyright?.slice(1, -1).replace(/\\(.)/g, '$1'),
  }
}
