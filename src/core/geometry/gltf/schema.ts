import * as z from 'zod'

// The parts of glTF 2.0 that are read. What only affects looks falls back to its default when it is unusable.

const index = z.int().min(0)
const list = <T extends z.ZodType>(item: T) => z.array(item).default([])
const numbers = (length: number) => z.array(z.number()).length(length).optional()
const lenient = <T extends z.ZodType>(schema: T) => schema.optional().catch(undefined)
const name = lenient(z.string())

const range = { buffer: index, byteOffset: index.default(0), byteLength: index }
const meshopt = z.object({
  ...range,
  byteStride: index,
  count: index,
  mode: z.string(),
  filter: z.string().optional(),
})
const bufferView = z.object({
  ...range,
  byteStride: index.optional(),
  extensions: z
    .object({ EXT_meshopt_compression: meshopt.optional(), KHR_meshopt_compression: meshopt.optional() })
    .optional(),
})

const componentType = z.literal([5120, 5121, 5122, 5123, 5125, 5126])
const inView = { bufferView: index, byteOffset: index.default(0) }
const accessor = z.object({
  ...inView,
  bufferView: index.optional(),
  componentType,
  normalized: z.boolean().optional(),
  count: index,
  type: z.string(),
  sparse: z
    .object({ count: index, indices: z.object({ ...inView, componentType }), values: z.object(inView) })
    .optional(),
})

const primitive = z.object({
  attributes: z.record(z.string(), index),
  indices: index.optional(),
  material: index.optional(),
  mode: index.default(4),
  targets: list(z.unknown()),
  extensions: z.record(z.string(), z.unknown()).optional(),
})

const node = z.object({
  name,
  children: list(index),
  mesh: index.optional(),
  skin: lenient(index),
  matrix: numbers(16),
  translation: numbers(3),
  rotation: numbers(4),
  scale: numbers(3),
  extensions: z
    .object({ EXT_mesh_gpu_instancing: z.object({ attributes: z.record(z.string(), index) }).optional() })
    .optional(),
})

const uvTransform = z.object({
  offset: numbers(2),
  rotation: z.number().optional(),
  scale: numbers(2),
  texCoord: index.optional(),
})
const textureUse = lenient(
  z.object({
    index,
    texCoord: index.default(0),
    scale: z.number().optional(),
    strength: z.number().optional(),
    extensions: z.object({ KHR_texture_transform: uvTransform.optional() }).optional(),
  }),
)

const material = z.object({
  name,
  pbrMetallicRoughness: lenient(
    z.object({
      baseColorFactor: lenient(numbers(4)),
      metallicFactor: lenient(z.number()),
      roughnessFactor: lenient(z.number()),
      baseColorTexture: textureUse,
      metallicRoughnessTexture: textureUse,
    }),
  ),
  normalTexture: textureUse,
  occlusionTexture: textureUse,
  emissiveTexture: textureUse,
  emissiveFactor: lenient(numbers(3)),
  alphaMode: lenient(z.enum(['OPAQUE', 'MASK', 'BLEND'])),
  alphaCutoff: lenient(z.number().min(0)),
  doubleSided: lenient(z.boolean()),
  extensions: lenient(z.record(z.string(), z.record(z.string(), z.unknown()))),
})

export const specularGlossiness = z.object({ diffuseFactor: lenient(numbers(4)), diffuseTexture: textureUse })

const wrap = lenient(z.literal([10497, 33071, 33648]))
const sampler = z.object({
  wrapS: wrap,
  wrapT: wrap,
  magFilter: lenient(z.literal([9728, 9729])),
  minFilter: lenient(z.literal([9728, 9729, 9984, 9985, 9986, 9987])),
})

const texture = z.object({
  source: index.optional(),
  sampler: index.optional(),
  extensions: lenient(z.record(z.string(), z.object({ source: index.optional() }))),
})

/** Modly's sign that the numbers are true metres. */
const realSizeMark = z.object({ modly: z.object({ real_scale: z.object({ unit: z.literal('m') }) }) })

export const gltfShape = z.object({
  asset: z.object({ copyright: name, generator: name }),
  extensionsUsed: list(z.string()),
  extensionsRequired: list(z.string()),
  scene: index.default(0),
  scenes: list(z.object({ nodes: list(index), extras: lenient(realSizeMark) })),
  nodes: list(node),
  meshes: list(z.object({ name, primitives: list(primitive) })),
  accessors: list(accessor),
  bufferViews: list(bufferView),
  buffers: list(z.object({ uri: z.string().optional() })),
  materials: list(material),
  textures: list(texture),
  samplers: list(sampler),
  images: list(z.object({ uri: z.string().optional(), bufferView: index.optional() })),
  animations: list(z.unknown()),
  skins: list(lenient(z.object({ joints: list(index), inverseBindMatrices: index.optional() }))),
})

export type Gltf = z.output<typeof gltfShape>
export type GltfAccessor = z.output<typeof accessor>
export type GltfMaterial = z.output<typeof material>
export type GltfNode = z.output<typeof node>
export type GltfPrimitive = z.output<typeof primitive>
export type TextureUse = NonNullable<z.output<typeof textureUse>>
