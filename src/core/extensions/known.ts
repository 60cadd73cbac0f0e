import { type Hint, hint } from '../base/hint.js'

export interface KnownExtension {
  /** Its folder once installed. Extensions with the same id replace each other. */
  id: string
  repo: string
  type: 'model' | 'process'
  /** The kinds that its nodes take and give. */
  takes: string[]
  gives: string[]
  /** Null where its manifest gives no figure. */
  vramGb: number | null
  /** Only where a texture needs more than the shape. */
  textureVramGb?: number
  /** Published by Modly's author. */
  official: boolean
  about: string
}

const OFFICIAL_OWNER = 'lightningpixel/'

const entry =
  (type: KnownExtension['type']) =>
  (
    id: string,
    repo: string,
    takes: string,
    gives: string,
    vramGb: number | null,
    about: string,
    textureVramGb?: number,
  ): KnownExtension => ({
    id,
    repo,
    type,
    takes: takes.split(' '),
    gives: gives.split(' '),
    vramGb,
    ...(textureVramGb && { textureVramGb }),
    official: repo.startsWith(OFFICIAL_OWNER),
    about,
  })
const model = entry('model')
const processor = entry('process')

/** Facts from the manifests that these repositories had published in 2026. None was run, and none is vouched for. */
// prettier-ignore
export const KNOWN_EXTENSIONS: readonly KnownExtension[] = [
  model('hunyuan3d-mini', 'lightningpixel/modly-hunyuan3d-mini-extension', 'image', 'mesh', null, 'Hunyuan3D 2 Mini, with optional texture'),
  model('hunyuan3d-mini-fast', 'lightningpixel/modly-hunyuan3d-mini-fast-extension', 'image', 'mesh', null, 'Hunyuan3D 2 Mini Fast'),
  model('hunyuan3d-mini-turbo', 'lightningpixel/modly-hunyuan3d-mini-turbo-extension', 'image', 'mesh', null, 'Hunyuan3D 2 Mini Turbo, in 1 to 5 steps'),
  model('triposg', 'lightningpixel/modly-triposg-extension', 'image', 'mesh', 8, 'TripoSG'),
  model('trellis2', 'lightningpixel/modly-trellis2-gguf-extension', 'image mesh', 'mesh', 8, 'TRELLIS.2 GGUF, quantized; also textures a mesh'),
  model('trellis-2', 'lightningpixel/modly-trellis2-extension', 'image', 'mesh', 24, 'TRELLIS.2 at full size, with PBR texture'),
  model('triposplat', 'lightningpixel/modly-triposplat-extension', 'image mesh', 'mesh', 10, 'TripoSplat: a mesh or a Gaussian splat'),

  model('hunyuan3d-21-lowvram', 'Alefk1708/modly-hunyuan3d-21-lowvram', 'image', 'mesh', 8, 'Hunyuan3D 2.1 for small cards'),
  model('hunyuan3d-2-1-shape', 'Elevatormusic/modly-hunyuan3d-2-1-shape-extension', 'image', 'mesh', 10, 'Hunyuan3D 2.1, with optional PBR texture', 13),
  model('hunyuan3d-2-1', 'Forte500/modly-hunyuan3d-2-1-extension', 'image', 'mesh', 10, 'Hunyuan3D 2.1, with optional PBR texture', 21),
  model('hunyuan3d-2-1', 'PESZzzz/PESZzzz-modly-hunyuan3d-2.1', 'image mesh', 'mesh', 6, 'Hunyuan3D 2.1 for AMD and small cards'),
  model('hunyuan3d-21', 'Irongate3D/modly-hunyuan3d-21-extension', 'image', 'mesh', null, 'Hunyuan3D 2.1, shape only, also on AMD'),
  model('hunyuan3d2mv', 'DrHepa/hunyuan3d_mv_extension_modly', 'image mesh', 'mesh', 8, 'Hunyuan3D-2mv: multi-view, and texture'),
  model('hunyuan3d2mv', 'iammojogo-sudo/hunyuan3d_mv_extension_modly', 'image mesh', 'mesh', 8, 'Hunyuan3D-2mv: multi-view, and texture'),
  model('instantmesh', 'iammojogo-sudo/instantmesh_extension_modly', 'image', 'mesh', null, 'InstantMesh, with texture'),
  model('pixal3d', 'DrHepa/modly-pixal3d-extension', 'image', 'mesh', null, 'Pixal3D, with PBR texture'),
  model('trellis-2', 'DrHepa/modly-trellis2-extension', 'image text mesh', 'mesh', 24, 'TRELLIS.2 with texture, and TRELLIS from text'),
  model('trellis-text', 'DrHepa/modly-trellis-text-extension', 'text', 'mesh', null, 'TRELLIS from a prompt, in three sizes'),
  model('modly-depth-anything', 'Lorchie/modly-depth-anything', 'image', 'mesh', null, 'Depth Anything V2: a textured relief'),
  model('sprite-atlas-3d', 'krasorx/modly-sprite-atlas-3d-extension', 'image', 'mesh', null, 'A character from a sprite sheet'),
  model('vggt_scene', 'iammojogo-sudo/VGGT_modly', 'image', 'mesh', 8, 'VGGT: a room or scene from many photos'),
  model('dreamcube', 'DrHepa/modly-dreamcube-extension', 'image', 'image mesh', 16, 'DreamCube: a panorama or a scene'),
  model('gaussiangpt', 'DrHepa/modly-gaussiangpt-extension', 'none', 'mesh', null, 'GaussianGPT: a scene as a Gaussian splat'),

  model('hunyuan3d-paint', 'Lorchie/modly-hunyuan3d-paint-extension', 'image mesh', 'mesh', 8, 'Hunyuan3D Paint: PBR texture for a mesh'),
  model('modly.ultrashape-refiner-model', 'DrHepa/modly-UltraShape-1.0-extension', 'image mesh', 'mesh', null, 'UltraShape: refines a shape'),
  model('meshanythingv2', 'Lorchie/modly-meshanythingv2-extension', 'mesh', 'mesh', null, 'MeshAnything V2: retopology'),
  model('hunyuan3d-part', 'DrHepa/Hunyuan3D-Part-modly-extension', 'mesh', 'mesh', 24, 'P3-SAM: splits a mesh into parts'),
  model('samesh-mesh-seg', 'iammojogo-sudo/samesh_modly', 'mesh', 'mesh', 6, 'SAMesh: splits a mesh into parts'),
  processor('instant-meshes', 'Lorchie/modly-instant-meshes', 'mesh', 'mesh', null, 'Instant Meshes: quad remesh and retopology'),
  processor('mesh-finishing', 'DrHepa/modly-mesh-finishing-extension', 'mesh', 'mesh', null, 'Repair, simplify, and rebake a texture'),
  processor('modly-partuv-extension', 'DrHepa/modly-partuv-extension', 'mesh', 'mesh', null, 'PartUV: UV unwrapping'),
  processor('unirig-process-extension', 'DrHepa/UniRig-workspace_extension_modly', 'mesh', 'mesh', null, 'UniRig: rigging'),
  processor('skintokens-process-extension', 'DrHepa/modly-skintokens-extension', 'mesh', 'mesh', null, 'SkinTokens: rigging'),
  processor('modly-anytop-extension', 'DrHepa/modly-anytop-extension', 'text mesh', 'mesh text', null, 'AnyTop: animation'),

  model('qwen-image-2-1', 'DrHepa/modly-qwen-image-2-1-extension', 'text image', 'image', null, 'Qwen Image 2.1: makes and edits pictures'),
  model('juggernaut-xl', 'iammojogo-sudo/juggernaut-xl_modly', 'text image', 'image', null, 'Juggernaut XL: makes and edits pictures'),
  model('hunyuandit_1_2_t2i', 'iammojogo-sudo/hunyuanDIT1.2_t2i_modly', 'text', 'image', 6, 'HunyuanDiT 1.2: makes pictures'),
  model('modly-codex-image-extension', 'DrHepa/modly-Codex-image-extension', 'text image', 'image', null, 'Makes and edits pictures through Codex'),
  model('flux_kontext_dev_edit', 'iammojogo-sudo/Flux_image_editing_modly', 'text image', 'image', 12, 'FLUX.1 Kontext: edits pictures'),
  model('qwen_image_edit_gguf', 'iammojogo-sudo/QWEN_image_edit_GGUF_modly', 'text image', 'image', 8, 'Qwen-Image-Edit GGUF: edits pictures'),
  model('qwen_image_edit_nunchaku', 'iammojogo-sudo/Nunchacku_image2image_modly', 'text image', 'image', 6, 'Qwen-Image-Edit Nunchaku: edits pictures'),
  model('instructpix2pix_edit', 'iammojogo-sudo/InstructPix2Pix_Image_Edit_Modly', 'image', 'image', 6, 'InstructPix2Pix: edits pictures'),
  model('mv-adapter', 'iammojogo-sudo/mv_adapter_i2mv_modly', 'image', 'image', null, 'MV-Adapter: multi-view pictures from one'),
  processor('modly-acestep-15-extension', 'DrHepa/modly-acestep-15-extension', 'text', 'audio', null, 'ACE-Step 1.5: music'),
  processor('moss-soundeffect-v2-process-extension', 'DrHepa/MOSS-SoundEffect-modly-extension', 'text', 'audio', null, 'MOSS: sound effects'),
  processor('qwen3-tts-customvoice-process-extension', 'DrHepa/modly-qwen3-tts-customvoice-extension', 'text', 'audio', null, 'Qwen3-TTS: speech'),
]

/** The models known to keep their weights in variants, each with its last version that was seen without any. */
const VARIANTS_AFTER = new Map([['trellis2/generate', '1.0.7']])

/** For a model whose manifest is out of reach. Modly's API does not tell. */
export function isKnownToHaveVariants(modelId: string, version: string | null): boolean {
  const last = VARIANTS_AFTER.get(modelId)
  return last !== undefined && (!version || version.localeCompare(last, 'en', { numeric: true }) > 0)
}

/** A short name stands only for an extension of Modly's own, so that nobody's code is run on the strength of a word. */
export function findOfficial(name: string): KnownExtension | undefined {
  return KNOWN_EXTENSIONS.find(({ id, official }) => official && id === name.toLowerCase())
}

const FILLER = new Set(['a', 'an', 'and', 'for', 'from', 'into', 'to', 'with'])
const SYNONYMS = new Map([
  ['picture', 'image'],
  ['photo', 'image'],
  ['prompt', 'text'],
  ['3d', 'mesh'],
  ['colour', 'texture'],
  ['color', 'texture'],
])

/** Lower-case words without their endings, so that "textures" finds "textured". */
function searchTerms(text: string): string[] {
  return (text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [])
    .filter((word) => !FILLER.has(word))
    .map((word) => SYNONYMS.get(word.replace(/(s|ed)$/, '')) ?? word)
    .map((word) => word.replace(/(?<=\w{4})(ing|e[sd]?|s)$/, ''))
}

/**
 * The extensions in which every word begins a word, Modly's own first. With a card's memory, those that need more are
 * left out, and those that give no figure come last.
 */
export function searchKnown(words: string[], cardGb?: number): KnownExtension[] {
  const wanted = searchTerms(words.join(' '))
  const matches = KNOWN_EXTENSIONS.filter(({ id, repo, type, takes, gives, official, about }) => {
    const own = searchTerms([id, repo, type, ...takes, ...gives, official ? 'official' : '', about].join(' '))
    // Otherwise "text" would find every model with a texture.
    return wanted.every((word) =>
      own.some((other) => (word === 'text' ? other === word : other.startsWith(word))),
    )
  })
  if (cardGb === undefined) return matches
  const wantsTexture = wanted.includes('textur') || wanted.includes('pbr')
  const fitting = matches.filter(
    ({ vramGb, textureVramGb }) =>
      // A card sold as 8 GB reports a little less.
      vramGb !== null && ((wantsTexture && textureVramGb) || vramGb) <= Math.round(cardGb),
  )
  return [...fitting, ...matches.filter(({ vramGb }) => vramGb === null)]
}

export function installCommand({ id, repo, type, official }: KnownExtension): string {
  return `modly ext install ${official ? id : repo}${type === 'model' ? ' --download' : ''}`
}

/** How to get a node that is not installed, if its extension is a known one. */
export function installAdvice(nodeId: string): Hint | undefined {
  const [extensionId] = nodeId.split('/')
  const [known, ...others] = KNOWN_EXTENSIONS.filter(({ id }) => id === extensionId)
  if (!known) return undefined
  if (!known.official && others.length > 0)
    return hint`${{ command: 'ext search', args: { words: known.id } }} lists the extensions that have it.`
  return hint`Install its extension with \`${installCommand(known)}\`.`
}
