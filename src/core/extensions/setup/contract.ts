import type { Manifest } from '../manifest.js'

export interface SetupContract {
  kind: 'python-root-setup-py' | 'npm-install'
  entry: 'setup.py' | 'package.json'
  requiredInputs: string[]
  catalogStatus: 'known' | 'unknown'
  injectedInputs: string[]
  requiredPayloadInputs: string[]
  optionalPayloadInputs: string[]
}

/** The payload keys of the setup scripts that we know, by extension id. */
// prettier-ignore
const CATALOG = new Map([
  ['hunyuan3d-mini', { required: ['gpu_sm'], optional: ['cuda_version'] }],
  ['modly.ultrashape-refiner-process', { required: ['gpu_sm'], optional: ['cuda_version', 'required_weight_path', 'weight_repo_id', 'weight_repo_revision', 'weight_hf_token'] }],
  ['triposg', { required: [], optional: ['gpu_sm', 'cuda_version'] }],
  ['unirig-process-extension', { required: [], optional: ['unirig_ref', 'unirig_source_dir', 'unirig_source_zip', 'blender_exe'] }],
])

export function needsNpmInstall(manifest: Manifest | undefined, files: readonly string[]): boolean {
  return manifest?.runtime === 'javascript' && files.includes('package.json')
}

/** What setting up an extension with these top-level files takes, or null if nothing. */
export function setupContractOf(
  manifest: Manifest | undefined,
  files: readonly string[],
): SetupContract | null {
  const hasScript = files.includes('setup.py')
  if (!hasScript && !needsNpmInstall(manifest, files)) return null
  const known = hasScript ? CATALOG.get(manifest?.id ?? '') : undefined
  return {
    kind: hasScript ? 'python-root-setup-py' : 'npm-install',
    entry: hasScript ? 'setup.py' : 'package.json',
    requiredInputs: [],
    catalogStatus: known ? 'known' : 'unknown',
    injectedInputs: ['python_exe', 'ext_dir'],
    requiredPayloadInputs: known?.required ?? [],
    optionalPayloadInputs: known?.optional ?? [],
  }
}
