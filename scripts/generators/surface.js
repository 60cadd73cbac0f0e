import { describeSurface, extendSnapshot, readSnapshot, SNAPSHOT_PATH } from '../surface.js'

export default async (manifest) => {
  const snapshot = extendSnapshot(await readSnapshot(), describeSurface(manifest))
  return { [SNAPSHOT_PATH]: `${JSON.stringify(snapshot, null, 2)}\n` }
}
