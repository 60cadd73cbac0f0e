import { MESH_FORMATS } from '../../geometry/formats.js'

export const OPTIMIZER_ID = 'mesh-optimizer/optimize'
export const EXPORTER_ID = 'mesh-exporter/export'

/** The two processes that this package implements itself. They are also the only two that the bridge runs. */
export function isBuiltInProcess(processId: string): boolean {
  return processId === OPTIMIZER_ID || processId === EXPORTER_ID
}

const shared = {
  kind: 'process',
  source: 'local-engine',
  builtin: true,
  trusted: true,
  input: 'mesh',
  output: 'mesh',
  ready: null,
}

/** With Modly's ids, names and params, so that a request means the same to both engines. */
export const BUILT_IN_PROCESSES = [
  {
    id: EXPORTER_ID,
    extension_id: 'mesh-exporter',
    node_id: 'export',
    name: 'Export Mesh',
    extension_name: 'Mesh Exporter',
    description: 'Writes a mesh into the workspace as GLB, STL, OBJ or PLY.',
    ...shared,
    params_schema: [
      {
        id: 'export_format',
        label: 'Format',
        type: 'select',
        default: 'glb',
        options: MESH_FORMATS.map((value) => ({ value, label: value.toUpperCase() })),
      },
      { id: 'output_path', label: 'Folder in the workspace', type: 'string', default: '' },
    ],
  },
  {
    id: OPTIMIZER_ID,
    extension_id: 'mesh-optimizer',
    node_id: 'optimize',
    name: 'Optimize Mesh',
    extension_name: 'Mesh Optimizer',
    description: 'Simplifies a mesh to a triangle budget.',
    ...shared,
    params_schema: [
      {
        id: 'target_faces',
        label: 'Triangle budget',
        type: 'int',
        default: 10_000,
        min: 100,
        max: 1_000_000,
      },
    ],
  },
]
