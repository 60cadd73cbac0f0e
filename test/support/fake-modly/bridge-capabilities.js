import { readManifests } from './scan.js'

export const SCENE_EXTENSIONS = ['.glb', '.obj', '.stl', '.ply']

const option = (value) => ({ value, label: value.toUpperCase() })

const BUILT_INS = [
  {
    id: 'mesh-exporter',
    name: 'Mesh Exporter',
    version: '1.0.0',
    nodes: [
      {
        id: 'export',
        name: 'Export Mesh',
        params_schema: [
          {
            id: 'export_format',
            label: 'Format',
            type: 'select',
            default: 'glb',
            options: ['glb', 'stl', 'obj', 'ply'].map(option),
          },
          { id: 'output_path', label: 'Folder', type: 'string', default: '' },
        ],
      },
    ],
  },
  {
    id: 'mesh-optimizer',
    name: 'Mesh Optimizer',
    nodes: [
      {
        id: 'optimize',
        name: 'Optimize Mesh',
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
    ],
  },
]

const UI_NODES = ['Image', 'Text', 'Mesh', 'Output'].map((label) => {
  const id = `${label.toLowerCase()}Node`
  return { kind: 'ui_only', source: 'ui-only', id, type: id, label, reason: 'Only the editor has it.' }
})

function processesOf(manifest, builtin) {
  return (manifest.nodes ?? []).map((node) => ({
    kind: 'process',
    source: 'electron-manifest',
    id: `${manifest.id}/${node.id}`,
    extension_id: manifest.id,
    node_id: node.id,
    name: node.name ?? node.id,
    extension_name: manifest.name ?? manifest.id,
    description: manifest.description,
    version: manifest.version,
    builtin,
    trusted: builtin,
    entry: manifest.entry ?? 'processor.js',
    input: node.input ?? 'mesh',
    output: node.output ?? 'mesh',
    params_schema: node.params_schema ?? [],
    automation: {
      boundary: 'electron',
      headless: true,
      pause: { supported: false },
      substitution: { supported: false },
    },
    ready: null,
  }))
}

/** The two that the bridge runs, and the installed ones, which it only lists. */
export async function listProcesses({ extensionsDir }) {
  const installed = (await readManifests(extensionsDir)).filter(({ manifest }) => manifest.type === 'process')
  return [
    ...BUILT_INS.flatMap((manifest) => processesOf(manifest, true)),
    ...installed.flatMap(({ manifest }) => processesOf(manifest, false)),
  ]
}

export async function capabilities(world) {
  const { registry } = world
  const importMesh = {
    supported: true,
    route: '/scene/import-mesh',
    allowed_extensions: SCENE_EXTENSIONS,
    extensions: SCENE_EXTENSIONS,
  }
  const notReady = {
    source: 'backend-runtime',
    code: 'BACKEND_NOT_READY',
    message: 'The backend is not ready.',
    retryable: true,
    context: { endpoint: '/health', error: 'connect ECONNREFUSED' },
  }
  return {
    backend_ready: Boolean(registry),
    models: (registry?.all() ?? []).map((model) => ({
      kind: 'model',
      source: 'backend-runtime',
      ...model,
      params_schema: registry.models.get(model.id).params_schema ?? [],
    })),
    processes: await listProcesses(world),
    ...(world.bridge.scene !== false && { scene: { import_mesh: importMesh } }),
    excluded: { ui_only_nodes: UI_NODES },
    ...(!registry && { errors: [notReady] }),
  }
}
