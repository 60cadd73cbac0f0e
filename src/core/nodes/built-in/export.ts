import { join } from 'node:path'

import { invalid } from '../../base/errors.js'
import { isFolder } from '../../base/system/files.js'
import type { JsonObject } from '../../base/text/json.js'
import { type MeshFormat, READ_AND_WRITTEN, readableFormatOf } from '../../geometry/formats.js'
import type { BuiltIn } from './built-in.js'

const formatOf = ({ export_format }: JsonObject): MeshFormat =>
  READ_AND_WRITTEN.find((format) => format === export_format) ?? 'glb'

/** The file that the exporter's `output_path` names, by the rule of Modly 0.5. Any other path is a folder. */
export async function exportedFile(
  workspaceDir: string,
  path: string | undefined,
  params: JsonObject,
): Promise<string | undefined> {
  const ending = READ_AND_WRITTEN.find((format) => path?.toLowerCase().endsWith(`.${format}`))
  if (!path || !ending || (await isFolder(join(workspaceDir, path)))) return undefined
  if (ending === formatOf(params)) return path
  throw invalid(`The output path ${path} ends in .${ending}, but export_format is ${formatOf(params)}.`, {
    field: 'params.output_path',
    reason: 'conflicting_output_path',
    hint: `Set export_format to ${ending}, or end the path in .${formatOf(params)}.`,
  })
}

export const exporter: BuiltIn = {
  id: 'mesh-exporter/export',
  name: 'Export Mesh',
  description: 'Writes a mesh into the workspace as GLB, STL, OBJ or PLY.',
  version: '1.0.0',
  takes: ['mesh'],
  gives: 'mesh',
  params: {
    export_format: {
      label: 'Format',
      type: 'select',
      default: 'glb',
      options: READ_AND_WRITTEN.map((value) => ({ value, label: value.toUpperCase() })),
    },
    output_path: { label: 'Folder or file in the workspace', type: 'string', default: '' },
  },
  process: { extensionName: 'Mesh Exporter', folder: 'Exports', stem: 'export' },
  isExporter: true,
  aliases: { output_format: 'export_format' },
  extensionOf: formatOf,
  run: async (context, { mesh, params, out }) => {
    const saving = { file: mesh, out, format: formatOf(params), replace: true }
    // A GLB is copied, which keeps its rig and animations.
    if (saving.format === 'glb' && readableFormatOf(mesh) === 'glb')
      await (
        await import('../../modly/meshes/export.js')
      ).saveWorkspaceMesh(context, { path: mesh, ...saving })
    else
      await (await import('../../geometry/convert.js')).convertMesh(context, { ...saving, likeModly: true })
    return out
  },
}
