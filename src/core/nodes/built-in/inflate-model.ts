export const INFLATE_MODEL_ID = 'builtin/inflate'

const PARAMS = {
  resolution: {
    label: 'Resolution',
    type: 'int',
    default: 160,
    min: 16,
    max: 512,
    tooltip: "Grid cells along the subject's longer side. More keep finer detail and make more triangles.",
  },
  thickness: {
    label: 'Thickness',
    type: 'float',
    default: 0.8,
    min: 0.05,
    max: 2,
    step: 0.05,
    tooltip: 'Depth against width. At 1 a disc becomes a ball; at 0.2 it is a biscuit.',
  },
  tolerance: {
    label: 'Background tolerance',
    type: 'float',
    default: 0.06,
    min: 0.01,
    max: 0.9,
    step: 0.01,
    tooltip:
      "Without transparency, how far a colour may be from the border's and still count as background. Raise it to drop shadows.",
  },
} as const

/** In the shape of an entry of Modly's `/model/all`, with its params. */
export const INFLATE_MODEL = {
  id: INFLATE_MODEL_ID,
  name: 'Inflate (built in)',
  description:
    "Inflates the outline of a picture's subject into a closed, rounded, textured solid. It is geometry, not AI, and needs no Modly, GPU or download.",
  version: '1.0.0',
  vram_gb: 0,
  hf_repo: '',
  tags: ['builtin', 'cpu'],
  downloaded: true,
  loaded: false,
  active: false,
  params_schema: Object.entries(PARAMS).map(([id, spec]) => ({ id, ...spec })),
}
