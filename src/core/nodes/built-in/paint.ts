import { rm, writeFile } from 'node:fs/promises'

import { partialPathFor } from '../../base/system/atomic-write.js'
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
  run: async (context, task) => {
    const { convertMesh } = await import('../../geometry/convert.js')
    const { mesh: file, out } = task
    const picture = partialPathFor(`${out}.picture`)
    try {
      await writeFile(picture, task.picture)
      await convertMesh(context, { file, picture, out, format: 'glb', paint: true, replace: false })
    } finally {
      await rm(picture, { force: true })
    }
    return out
  },
}
