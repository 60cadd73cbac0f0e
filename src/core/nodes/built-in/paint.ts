import { writeAtomically } from '../../base/system/atomic-write.js'
import type { BuiltIn } from './built-in.js'

export const paint: BuiltIn = {
  id: 'builtin/paint',
  name: 'Paint (built in)',
  description:
    'Colours a mesh from the picture that it was made from, on the CPU. The unseen side is a guess.',
  version: '1.0.0',
  takes: ['mesh', 'image'],
  gives: 'mesh',
  params: {},
  async run(context, { mesh, picture, out }) {
    const { paintFile } = await import('../../geometry/paint/paint-file.js')
    await writeAtomically(out, await paintFile(context, mesh, picture), { replace: false })
    return out
  },
}
