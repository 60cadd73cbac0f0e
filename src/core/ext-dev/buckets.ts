import { isObject, type JsonObject } from '../base/text/json.js'
import { textOf } from '../extensions/manifest.js'
import { rateArm64Risk } from './checks/arm64.js'
import { type Extension, isProcess } from './extension.js'
import type { Finding } from './findings.js'

export const BUCKETS = {
  'model-simple': {
    profile: 'simple-manifest',
    owner: 'fastapi',
    scaffoldStep: 'draft-fastapi-surface',
    releaseStep: 'record-runtime-hand-off',
  },
  'model-managed-setup': {
    profile: 'managed-setup',
    owner: 'electron',
    scaffoldStep: 'document-electron-setup-contract',
    releaseStep: 'document-electron-setup-hand-off',
  },
  'process-extension': {
    profile: 'process-entrypoint',
    owner: 'electron',
    scaffoldStep: 'document-electron-workflow',
    releaseStep: 'document-electron-workflow-hand-off',
  },
} as const

export type Bucket = keyof typeof BUCKETS

/** The manifest alone decides. */
export function detectBucket(manifest: JsonObject): Bucket {
  if (isObject(manifest.process) || isProcess({ manifest })) return 'process-extension'
  return manifest.setup ? 'model-managed-setup' : 'model-simple'
}

function setupContract({ manifest: { setup }, names }: Extension, bucket: Bucket): string {
  if (!setup && names.includes('setup.py')) return 'python-root-setup-py'
  if (bucket === 'process-extension') return 'electron-workflow-required'
  if (bucket === 'model-simple') return 'none'
  return (isObject(setup) && textOf(setup.kind)) || 'declared-setup-contract'
}

export function describeMetadata(extension: Extension, bucket: Bucket, findings: Finding[]) {
  const { profile, owner } = BUCKETS[bucket]
  return {
    resolution: 'local-manifest-analysis',
    implementation_profile: profile,
    setup_contract: setupContract(extension, bucket),
    support_state: 'planner-only',
    surface_owner: owner,
    headless_eligible: owner === 'fastapi',
    linux_arm64_risk: rateArm64Risk(extension, findings),
  }
}
