import { basename, join } from 'node:path'

import type { Context } from '../base/context.js'
import { toModlyError } from '../base/errors.js'
import type { JsonObject } from '../base/text/json.js'
import { type InstalledExtension, listInstalled } from '../extensions/installed.js'
import { type ExtensionNode, type Manifest, MANIFEST_FILE } from '../extensions/manifest.js'
import { isModlyElsewhere } from '../modly/location.js'
import { BUILT_IN_PROCESSES, isBuiltInProcess } from './built-in/list.js'
import { withDefaults } from './params/schema.js'
import type { ProcessExtension } from './processes/job.js'

/** A process that the local engine knows. */
export interface LocalProcess {
  /** As `capabilities` lists it. */
  entry: JsonObject & { id: string; params_schema: unknown }
  /** Absent for the two that are built in. */
  extension?: ProcessExtension | undefined
  /** Why it cannot run. */
  obstacle?: string | undefined
  /** Why it may fail. The desktop would still try it, so we do too. */
  doubt?: string | undefined
}

function describe(extension: InstalledExtension, manifest: Manifest, node: ExtensionNode): LocalProcess {
  const { id, path, isBuiltin, state, problem } = extension
  const { description } = { ...manifest.raw, ...node.raw }
  return {
    entry: {
      kind: 'process',
      source: 'electron-manifest',
      id: node.fullId,
      extension_id: id,
      node_id: node.id,
      name: node.name,
      extension_name: manifest.name,
      ...(typeof description === 'string' && { description }),
      ...(manifest.version !== null && { version: manifest.version }),
      builtin: isBuiltin,
      trusted: isBuiltin,
      entry: manifest.entry,
      input: node.raw.input ?? 'mesh',
      ...(Array.isArray(node.raw.inputs) && { inputs: node.raw.inputs }),
      output: node.output,
      params_schema: withDefaults(node.paramsSchema, node.paramDefaults),
      ready: null,
    },
    extension: {
      id,
      path,
      entry: manifest.entry,
      runtime: manifest.runtime,
      nodeId: node.id,
      output: node.output,
    },
    obstacle: state === 'incomplete' ? (problem ?? undefined) : undefined,
    doubt:
      state === 'needs-setup' ? `${id} is not set up. ${problem ?? ''} See \`modly ext list\`.` : undefined,
  }
}

function manifestError({ path, problem }: InstalledExtension): JsonObject {
  return {
    source: 'electron-manifest',
    code: 'PROCESS_DISCOVERY_MANIFEST_INVALID',
    message: `The extension in ${path} is left out. ${problem ?? ''}`.trim(),
    retryable: false,
    context: { extension_id: basename(path), manifest_file: join(path, MANIFEST_FILE), error: problem },
  }
}

function folderError(error: unknown): JsonObject {
  const { message, details } = toModlyError(error)
  return {
    source: 'electron-manifest',
    code: 'PROCESS_DISCOVERY_FAILED',
    message: `Installed processes are left out. ${message}`,
    retryable: true,
    context: { directory: details?.path, error: message },
  }
}

export interface LocalModel {
  manifest: Manifest
  node: ExtensionNode
}

export interface LocalCatalog {
  processes: LocalProcess[]
  /** The model nodes of the extensions on this machine, which say more than Modly's model list does. */
  models: LocalModel[]
  /** In the form of the `errors` of `capabilities`. */
  errors: JsonObject[]
}

/** Our own two processes, then those of Modly's built-in extensions, then the user's. The first with an id wins. */
export async function readLocalCatalog(context: Context): Promise<LocalCatalog> {
  const catalog: LocalCatalog = {
    processes: BUILT_IN_PROCESSES.map((entry) => ({ entry })),
    models: [],
    errors: [],
  }
  const installed = await listInstalled(context).catch((error: unknown) => {
    catalog.errors.push(folderError(error))
    return []
  })
  const seen = new Set<string>()
  for (const extension of installed) {
    const { id, manifest, state } = extension
    if (seen.has(id)) continue
    if (manifest?.type === 'model') {
      catalog.models.push(...manifest.nodes.map((node) => ({ manifest, node })))
    } else if (!manifest || state === 'invalid') {
      catalog.errors.push(manifestError(extension))
    } else {
      seen.add(id)
      const nodes = manifest.nodes.filter(({ fullId }) => !isBuiltInProcess(fullId))
      catalog.processes.push(...nodes.map((node) => describe(extension, manifest, node)))
    }
  }
  // Extensions of different authors share ids and versions, so a manifest here says nothing of a Modly elsewhere.
  return catalog.models.length > 0 && (await isModlyElsewhere(context)) ? { ...catalog, models: [] } : catalog
}
