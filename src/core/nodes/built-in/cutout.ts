import { writeAtomically } from '../../base/system/atomic-write.js'
import { imageFormatOf } from '../../geometry/pictures/formats.js'
import { removeBackground, requireCutout } from '../../modly/cutout.js'
import { placePicture } from '../picture-files.js'
import type { BuiltIn } from './built-in.js'

export const cutout: BuiltIn = {
  id: 'builtin/cutout',
  name: 'Cut out (built in)',
  description: "Has Modly 0.5 remove a picture's background. At the first use Modly downloads about 250 MB.",
  version: '1.0.0',
  takes: ['image'],
  gives: 'image',
  params: {},
  checkReady: async (context) => {
    await requireCutout(context)
  },
  run: async (context, { picture: bytes, out }) => {
    const extension = imageFormatOf(bytes)?.extensions[0] ?? 'png'
    const { workspacePath } = await placePicture(context, { bytes, extension })
    await writeAtomically(out, await removeBackground(context, workspacePath), { replace: false })
    return out
  },
}
