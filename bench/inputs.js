import { readdir } from 'node:fs/promises'
import { parse, resolve } from 'node:path'

import { doll, grey } from '../test/support/figures.js'

/** The `{name, mesh, picture}` of each mesh in a folder that has its picture beside it, under the same name. */
export async function pairsIn(folder) {
  const files = (await readdir(folder)).map((name) => resolve(folder, name))
  return files
    .filter((path) => /\.(glb|obj)$/.test(path))
    .map((mesh) => {
      const { name } = parse(mesh)
      const picture = files.find((path) => /\.(png|jpe?g)$/.test(path) && parse(path).name === name)
      return { name, mesh, picture }
    })
}

/** A grey figure. It has eight parts, each of about four times its rows squared in triangles. */
export const dollOf = (triangles) => grey(doll(Math.round(Math.sqrt(triangles / 32))))
