import { writeAtomically } from '../../base/system/atomic-write.js'
import type { InflateParams } from '../../geometry/inflate/inflate.js'
import type { BuiltIn } from './built-in.js'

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
}

export const inflate: BuiltIn = {
  id: 'builtin/inflate',
  name: 'Inflate (built in)',
  description:
    "Inflates the outline of a picture's subject into a closed, rounded, textured solid. It is geometry, not AI, and needs no Modly, GPU or download.",
  version: '1.0.0',
  takes: ['image'],
  gives: 'mesh',
  params: PARAMS,
  run: async (context, { picture, params, out }) => {
    const { inflatePicture } = await import('../../geometry/inflate/inflate.js')
    const mesh = await inflatePicture(context, { image: picture, params: params as InflateParams })
    await writeAtomically(out, mesh, { replace: false })
    return out
  },
}
