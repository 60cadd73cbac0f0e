import { type Material, type Part, type Texture, type TextureSlot, WRAP } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { unitNormals } from '../shape/normals.js'

/* USD's text form. A prim is a list of lines. */

export const ROOT = 'Root'
export const LAYER_NAME = 'model.usda'
/** A program that saves the layer again drops the comment, and may change all else. */
export const LAYER_START = '#usda 1.0\n# Written by modly-cli-mcp'

/** USD counts a picture's rows from the bottom. */
export const flipV = (uvs: Float32Array) => uvs.map((value, at) => (at % 2 === 0 ? value : 1 - value))

const WRAP_NAMES: Record<number, string> = { [WRAP.clamp]: 'clamp', [WRAP.mirror]: 'mirror' }

/** USD reads JSON's escapes, but for \u. */
export const quote = (text: string) => JSON.stringify(text.replace(/\p{Cc}/gu, ' '))

export const prim = (head: string, lines: string[]) => [head, '{', ...lines, '}']

/** On lines of their own, as USD writes it. three.js reads no other layout. */
export const metadata = (...lines: string[]) => ['(', ...lines, ')'].join('\n')

const tuple = (values: number[]) => `(${values.join(', ')})`

/** The file is not compressed, so a digit that cannot show is left out. */
function tuples(values: ArrayLike<number>, width: number, decimals: number): string {
  const rows = Array.from({ length: values.length / width }, (_, row) =>
    Array.from({ length: width }, (_, at) => Number(values[row * width + at]!.toFixed(decimals))).join(),
  )
  return `[(${rows.join('),(')})]`
}

/** `decimals` is for the positions. */
export function meshPrim(name: string, part: Part, materialPath: string, decimals: number): string[] {
  const { positions, indices, uvs, material } = part
  const { min, max } = boundsOf({ parts: [part] })
  const perVertex = metadata('interpolation = "vertex"')
  const st = uvs && flipV(uvs)
  return prim(`def Mesh "${name}" ${metadata('prepend apiSchemas = ["MaterialBindingAPI"]')}`, [
    `float3[] extent = ${tuples([...min, ...max], 3, decimals)}`,
    `int[] faceVertexCounts = [${new Uint8Array(indices.length / 3).fill(3).join()}]`,
    `int[] faceVertexIndices = [${indices.join()}]`,
    `point3f[] points = ${tuples(positions, 3, decimals)}`,
    `normal3f[] normals = ${tuples(unitNormals(part), 3, 3)} ${perVertex}`,
    ...(st ? [`texCoord2f[] primvars:st = ${tuples(st, 2, 5)} ${perVertex}`] : []),
    `uniform bool doubleSided = ${material?.doubleSided ? 1 : 0}`,
    'uniform token subdivisionScheme = "none"',
    `rel material:binding = <${materialPath}>`,
  ])
}

/** What a texture's red, green, blue and alpha are multiplied by, and what is then added. */
function scaleAndBias(material: Material, slot: TextureSlot, { amount = 1 }: Texture): number[][] {
  const none = [0, 0, 0, 0]
  if (slot === 'baseColor') return [material.baseColor, none]
  if (slot === 'emissive') return [[...(material.emissive ?? [0, 0, 0]), 1], none]
  if (slot === 'metallicRoughness') return [[1, material.roughness, material.metallic, 1], none]
  // USD's validators allow an 8-bit normal map no other scale than this.
  // prettier-ignore
  return slot === 'occlusion' ? [[amount, 1, 1, 1], [1 - amount, 0, 0, 0]] : [[2, 2, 2, 1], [-1, -1, -1, 0]]
}

export function materialPrim(
  path: string,
  material: Material,
  fileOf: (texture: Texture) => string,
): string[] {
  const { textures, baseColor, alphaMode = 'OPAQUE' } = material
  const input = (declaration: string, slot: TextureSlot, channel: string, plain?: number | string) => {
    if (textures[slot]) return [`${declaration}.connect = <${path}/${slot}.outputs:${channel}>`]
    return plain === undefined ? [] : [`${declaration} = ${plain}`]
  }
  const surface = prim('def Shader "surface"', [
    'uniform token info:id = "UsdPreviewSurface"',
    ...input('color3f inputs:diffuseColor', 'baseColor', 'rgb', tuple(baseColor.slice(0, 3))),
    ...input(
      'color3f inputs:emissiveColor',
      'emissive',
      'rgb',
      material.emissive && tuple(material.emissive),
    ),
    ...input('float inputs:metallic', 'metallicRoughness', 'b', material.metallic),
    ...input('float inputs:roughness', 'metallicRoughness', 'g', material.roughness),
    ...input('normal3f inputs:normal', 'normal', 'rgb'),
    ...input('float inputs:occlusion', 'occlusion', 'r'),
    ...(alphaMode === 'OPAQUE' ? [] : input('float inputs:opacity', 'baseColor', 'a', baseColor[3])),
    ...(alphaMode === 'MASK' ? [`float inputs:opacityThreshold = ${material.alphaCutoff ?? 0.5}`] : []),
    'token outputs:surface',
  ])
  const uvs = prim('def Shader "uvs"', [
    'uniform token info:id = "UsdPrimvarReader_float2"',
    'string inputs:varname = "st"',
    'float2 outputs:result',
  ])
  const readers = (Object.entries(textures) as [TextureSlot, Texture][]).flatMap(([slot, texture]) => {
    const [scale, bias] = scaleAndBias(material, slot, texture).map(tuple)
    const { wrapS = WRAP.repeat, wrapT = WRAP.repeat } = texture.sampler ?? {}
    return prim(`def Shader "${slot}"`, [
      'uniform token info:id = "UsdUVTexture"',
      `asset inputs:file = @${fileOf(texture)}@`,
      `float2 inputs:st.connect = <${path}/uvs.outputs:result>`,
      `token inputs:sourceColorSpace = "${slot === 'baseColor' || slot === 'emissive' ? 'sRGB' : 'raw'}"`,
      `token inputs:wrapS = "${WRAP_NAMES[wrapS] ?? 'repeat'}"`,
      `token inputs:wrapT = "${WRAP_NAMES[wrapT] ?? 'repeat'}"`,
      `float4 inputs:scale = ${scale}`,
      `float4 inputs:bias = ${bias}`,
      'float3 outputs:rgb',
      ...['r', 'g', 'b', 'a'].map((channel) => `float outputs:${channel}`),
    ])
  })
  return prim(`def Material "${path.split('/').at(-1)}"`, [
    `token outputs:surface.connect = <${path}/surface.outputs:surface>`,
    ...surface,
    ...(readers.length > 0 ? [...uvs, ...readers] : []),
  ])
}
