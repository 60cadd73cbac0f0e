import { lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'

import { picture, sphereGlb, tagOf } from '../probe.js'

const MANIFEST = 'scene-manifest.json'
const SCHEMA = 'modly.scene-manifest.v1'

/** A scene whose mesh has this tag. It names its files in each of the three ways that a manifest can. */
export function writeScene(workspaceDir, folder, tag) {
  const manifest = {
    schema: SCHEMA,
    sceneRoot: folder,
    assets: [{ path: 'meshes/room.glb' }, { role: 'notes', workspacePath: `${folder}/notes.txt` }],
    preview: { image: 'preview.png' },
  }
  const files = {
    [MANIFEST]: JSON.stringify(manifest),
    'meshes/room.glb': sphereGlb({ tag, subdivisions: 1 }),
    'notes.txt': `scene ${tag}`,
    'preview.png': picture(tag),
  }
  mkdirSync(join(workspaceDir, folder, 'meshes'), { recursive: true })
  for (const [name, content] of Object.entries(files))
    writeFileSync(join(workspaceDir, folder, name), content)
  return `${folder}/${MANIFEST}`
}

function below(root, path) {
  const parts = String(path).split(/[/\\]/)
  if (parts.some((part) => ['', '.', '..'].includes(part) || part.includes(':')))
    throw new Error('Scene path must be a safe workspace-relative path')
  return parts.reduce((folder, part) => {
    const stats = lstatSync(join(folder, part), { throwIfNoEntry: false })
    if (!stats || stats.isSymbolicLink()) throw new Error('Scene referenced path is missing or a link')
    return join(folder, part)
  }, root)
}

/** Checks a scene as Modly does. It gives the absolute paths of its manifest and of its assets. */
export function openScene(workspaceDir, path) {
  const file = below(workspaceDir, basename(path) === MANIFEST ? path : `${path}/${MANIFEST}`)
  const { schema, sceneRoot, assets, preview = {} } = JSON.parse(readFileSync(file, 'utf8'))
  if (schema !== SCHEMA) throw new Error(`Scene manifest schema must be ${SCHEMA}`)
  const root = sceneRoot === '.' ? dirname(file) : below(workspaceDir, sceneRoot)
  for (const name of [preview.image, preview.video].filter(Boolean)) below(root, name)
  const files = assets.flatMap(({ path: own, workspacePath }) => [
    ...(own ? [below(root, own)] : []),
    ...(workspacePath ? [below(workspaceDir, workspacePath)] : []),
  ])
  return { manifest: file, assets: files }
}

export const tagOfScene = ({ assets }) => tagOf(readFileSync(assets.find((file) => file.endsWith('.glb'))))
