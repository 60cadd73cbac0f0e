import { SCENE_IMPORT_KEY } from '../../modly/scene.js'
import { EXPORTER_ID, OPTIMIZER_ID } from '../built-in/list.js'

export const SCENE_IMPORT_ID = 'scene.import_mesh'

export type Surface =
  'workflowRun.createFromImage' | 'processRun.create' | 'desktopBridge.importSceneMesh' | 'none'

/** A well-known name for a capability. It adds spellings only: what runs is decided by what is installed. */
export interface CapabilityKey {
  key: string
  otherNames: string[]
  /** Ids or extension ids. */
  targetIds: string[]
  targetNames: string[]
  surface: Surface
  /** The aliases of each canonical param. */
  params: Record<string, string[]>
  /** Why `capability.execute` never starts it. */
  neverExecutable?: string
}

export const CAPABILITY_KEYS: CapabilityKey[] = [
  {
    key: 'triposg',
    otherNames: [],
    targetIds: ['triposg'],
    targetNames: ['TripoSG'],
    surface: 'workflowRun.createFromImage',
    params: {
      num_inference_steps: ['steps', 'inference_steps'],
      guidance_scale: ['guidance', 'cfg'],
      foreground_ratio: ['fg_ratio'],
      faces: ['max_faces'],
      use_flash_decoder: ['decoder'],
    },
  },
  {
    key: 'hunyuan3d',
    otherNames: ['hunyuan3d-mini', 'Hunyuan3D 2 Mini'],
    targetIds: ['hunyuan3d', 'hunyuan3d-mini'],
    targetNames: ['Hunyuan3D', 'Hunyuan3D 2 Mini'],
    surface: 'workflowRun.createFromImage',
    params: {
      num_inference_steps: ['quality', 'steps'],
      octree_resolution: ['resolution', 'octree'],
      guidance_scale: ['guidance', 'cfg'],
    },
  },
  {
    key: 'mesh-optimizer',
    otherNames: ['optimize mesh', 'mesh optimize'],
    targetIds: [OPTIMIZER_ID],
    targetNames: [],
    surface: 'processRun.create',
    params: { target_faces: ['targetFaces'] },
  },
  {
    key: 'mesh-exporter',
    otherNames: ['export mesh'],
    targetIds: [EXPORTER_ID],
    targetNames: [],
    surface: 'processRun.create',
    params: { export_format: ['output_format'] },
  },
  {
    key: SCENE_IMPORT_KEY,
    otherNames: ['modly.scene.importMesh', 'import mesh to scene', 'scene import mesh'],
    targetIds: [SCENE_IMPORT_ID],
    targetNames: [],
    surface: 'desktopBridge.importSceneMesh',
    params: {},
    neverExecutable: 'Scene import starts no run. Use modly.scene.importMesh, if the bridge offers it.',
  },
  {
    key: 'unirig',
    otherNames: ['rig mesh'],
    targetIds: ['unirig-process-extension/rig-mesh'],
    targetNames: ['UniRig', 'Rig Mesh'],
    surface: 'processRun.create',
    params: {},
    neverExecutable: 'Rigging is never started from a plan. Use modly.processRun.create, if it is runnable.',
  },
]
