import { existsSync } from 'node:fs'
import { dirname, isAbsolute, join, parse, relative, resolve } from 'node:path'

import { isFile, isInside } from '../../../dist/core/base/system/files.js'
import { convert, isTextured } from './convert.js'
import { crash, fileReply, MEDIA_TYPES, refusal, requireFields } from './replies.js'

const NO_PYMESHLAB =
  'pymeshlab is unavailable on this system (DLL blocked by Windows Application Control policy)'

const clamp = (value, min, max) => Math.max(min, Math.min(max, value))

const convertOrCrash = (request) => convert(request).catch(() => Promise.reject(crash()))

export function meshRoutes({ world, paths }) {
  const { workspaceDir } = world

  function inputFile(path) {
    const file = resolve(workspaceDir, path)
    if (!isAbsolute(path) && !isInside(workspaceDir, file)) throw refusal(400, 'Invalid path')
    if (!existsSync(file)) throw refusal(404, `File not found: ${path}`)
    return file
  }

  async function derive(path, suffix, faces) {
    if (!world.pymeshlab) throw refusal(503, NO_PYMESHLAB)
    const file = inputFile(path)
    const folder = isInside(workspaceDir, file) ? dirname(file) : join(workspaceDir, 'Workflows')
    const out = join(folder, `${parse(file).name}_${suffix}.glb`)
    // Modly 0.4.1 sees textures only with Pillow, and smoothing always loses them.
    const dropsTextures = !world.pillow || faces === undefined
    const { triangles } = await convertOrCrash({ file, out, format: 'glb', faces, dropsTextures })
    return { url: `/workspace/${relative(workspaceDir, out).replaceAll('\\', '/')}`, face_count: triangles }
  }

  return {
    async 'GET /workspace/{full_path}'(_request, path) {
      const file = join(paths.workspace_dir, path)
      return (await isFile(file)) ? fileReply(file) : refusal(404, 'File not found')
    },

    async 'GET /optimize/serve-file'({ query }) {
      requireFields('query', query, 'path')
      if (!(await isFile(query.path))) return refusal(404, 'File not found')
      const isServed = /\.(glb|splat)$/i.test(query.path)
      return isServed ? fileReply(query.path) : refusal(400, 'Only GLB and SPLAT files can be served')
    },

    async 'POST /optimize/mesh'({ json }) {
      requireFields('body', json, 'path', 'target_faces')
      // Modly passes pymeshlab 2025.7 a parameter for textures that it does not have.
      if (world.pymeshlab && world.pillow && (await isTextured(inputFile(json.path)))) return crash()
      const faces = clamp(json.target_faces, 100, 500_000)
      return derive(json.path, `opt${faces}`, faces)
    },

    // The file is written, but not smoothed.
    async 'POST /optimize/smooth'({ json }) {
      requireFields('body', json, 'path', 'iterations')
      const { url } = await derive(json.path, `smooth${clamp(json.iterations, 1, 20)}`)
      return { url }
    },

    async 'GET /export/{fmt}'({ query }, format) {
      requireFields('query', query, 'path')
      const contentType = MEDIA_TYPES[`.${format}`]
      if (!contentType) return refusal(400, `Unsupported format: ${format}. Supported: obj, glb, ply, stl`)
      const file = inputFile(query.path)
      if (format === 'glb') return fileReply(file, contentType)
      const out = join(dirname(workspaceDir), `export.${format}`)
      await convertOrCrash({ file, out, format, realSize: world.isNewer })
      return fileReply(out)
    },
  }
}
