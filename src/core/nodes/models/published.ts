import type { JsonObject } from '../../base/text/json.js'
import { KNOWN_EXTENSIONS } from '../../extensions/known.js'

/** What the models of published extensions take and give, for a Modly whose manifests are out of reach. */
// prettier-ignore
const PUBLISHED: [inputs: string, output: string, modelIds: string[]][] = [
  ['image', 'mesh', [
    'trellis2/generate', 'trellis-2/trellis-2', 'trellis-2/generate', 'triposplat/generate', 'triposplat/createSplat',
    'hunyuan3d-2-1/generate', 'dreamcube/generate-scene', 'dreamcube/generate-scene-manual-cubemap',
  ]],
  ['image image image image', 'mesh', ['hunyuan3d2mv/generate', 'hunyuan3d2mv/generate-shape']],
  ['image mesh', 'mesh', [
    'trellis2/refine', 'trellis-2/texture-mesh', 'triposplat/projection', 'hunyuan3d-2-1/texture',
    'hunyuan3d-paint/paint-turbo', 'hunyuan3d-paint/paint-standard', 'modly.ultrashape-refiner-model/refine',
  ]],
  ['image mesh image image image', 'mesh', ['hunyuan3d2mv/texture-mesh']],
  ['mesh', 'mesh', [
    'hunyuan3d2mv/texture', 'meshanythingv2/generate', 'meshanythingv2/preprocess', 'hunyuan3d-part/decompose-mesh',
    'samesh-mesh-seg/segment-mesh',
  ]],
  // trellis-text declares a picture, which it does not read.
  ['text', 'mesh', [
    'trellis-2/text-to-mesh', 'trellis-text/text-to-mesh', 'trellis-text/text-to-mesh-base', 'trellis-text/text-to-mesh-large',
  ]],
  ['none', 'mesh', ['gaussiangpt/generate-vfront', 'gaussiangpt/generate-both']],
  ['text', 'image', [
    'qwen-image-2-1/generate', 'qwen-image-2-1/generate-enhanced', 'juggernaut-xl/generate', 'hunyuandit_1_2_t2i/generate',
    'hunyuan_image_2_1_t2i/generate', 'modly-codex-image-extension/text-to-image',
  ]],
  ['text image', 'image', ['flux_kontext_dev_edit/edit', 'qwen_image_edit_gguf/edit', 'qwen_image_edit_nunchaku/edit']],
  ['image', 'image', [
    'instructpix2pix_edit/edit', 'juggernaut-xl/img2img', 'mv-adapter/generate', 'dreamcube/generate-panorama',
    'dreamcube/estimate-cubemap-depths',
  ]],
  ['image image', 'image', ['juggernaut-xl/inpaint', 'juggernaut-xl/controlpose', 'juggernaut-xl/depth2img']],
  ['image image image image', 'image', ['modly-codex-image-extension/image-to-image']],
  ['image '.repeat(10).trim(), 'image', ['qwen-image-2-1/edit', 'qwen-image-2-1/edit-enhanced']],
]

/** A model's `inputs` and `output` in a manifest's form, if its extension is a published one. */
export function publishedNode(modelId: string): JsonObject | undefined {
  const [inputs, output] = PUBLISHED.find(([, , ids]) => ids.includes(modelId)) ?? []
  if (inputs) return { inputs: inputs.split(' '), output }
  const isPlain = KNOWN_EXTENSIONS.some(
    ({ id, takes, gives }) =>
      modelId === `${id}/generate` && takes.join() === 'image' && gives.join() === 'mesh',
  )
  return isPlain ? { input: 'image', output: 'mesh' } : undefined
}
