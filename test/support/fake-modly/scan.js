import { execFile } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'

import { listFolder } from '../../../dist/core/base/system/files.js'
import { isObject, tryParseJson } from '../../../dist/core/base/text/json.js'
import { venvPython } from '../../../dist/core/modly/app.js'
import { PYTHON } from '../probe.js'
import { STAND_IN_CLASS } from '../stand-ins.js'

const IMPORT_GENERATOR = `
import runpy, sys, types
for name in ("services", "services.generators", "services.generators.base"):
    sys.modules[name] = base = types.ModuleType(name)
base.BaseGenerator, base.GenerationCancelled, base.smooth_progress = object, Exception, None
runpy.run_path(sys.argv[1])[sys.argv[2]]
`

/** The finished extension folders whose manifest is plain UTF-8 JSON with an id. */
export async function readManifests(extensionsDir) {
  return (await listFolder(extensionsDir)).flatMap((name) => {
    const folder = join(extensionsDir, name)
    const has = (file) => existsSync(join(folder, file))
    if (name.startsWith('.') || has('.modly-incomplete') || !has('manifest.json')) return []
    const manifest = tryParseJson(readFileSync(join(folder, 'manifest.json'), 'utf8'))
    return isObject(manifest) && manifest.id ? [{ folder, has, manifest }] : []
  })
}

const checksOf = (target, sources = []) =>
  sources.flatMap(({ destination, checks }) => checks.map((check) => join(target, destination, check)))

/** One model for each node of a manifest, or one under the extension's id if it has none. */
export function modelsOf(manifest) {
  const { id, description, version, vram_gb, tags, params_schema } = manifest
  const nodes = Array.isArray(manifest.nodes) ? manifest.nodes.filter((node) => node?.id) : []
  if (nodes.length === 0) return [manifest]
  return nodes.map((node) => ({
    ...{ description, version, vram_gb, tags },
    id: `${id}/${node.id}`,
    name: node.name ?? node.id,
    input: node.input,
    output: node.output,
    hf_repo: node.hf_repo,
    hf_skip_prefixes: node.hf_skip_prefixes,
    hf_include_prefixes: node.hf_include_prefixes,
    download_check: node.download_check,
    weight_variants: node.weight_variants,
    // The paths, below the models folder, that prove the node's sources and shared groups there.
    sourceChecks: [
      ...checksOf(`${id}/${node.id}`, node.model_sources),
      ...(manifest.weight_groups ?? [])
        .filter((group) => node.weight_groups?.includes(group.id))
        .flatMap((group) => checksOf(`${id}/_shared/${group.id}`, group.model_sources)),
    ],
    params_schema: node.params_schema ?? params_schema,
  }))
}

function imports(folder, className) {
  const args = ['-B', '-c', IMPORT_GENERATOR, join(folder, 'generator.py'), className]
  return promisify(execFile)(PYTHON, args).then(
    () => true,
    () => false,
  )
}

/** What Modly finds in its extensions folder. As there, most broken extensions are in neither list. */
export async function scanExtensions(extensionsDir) {
  const found = { models: [], errors: {} }
  for (const { folder, has, manifest } of await readManifests(extensionsDir)) {
    if ((manifest.type ?? 'model') !== 'model' || !manifest.generator_class || !has('generator.py')) continue
    const hasVenv = existsSync(venvPython(join(folder, 'venv'), process.platform))
    if (!hasVenv && has('build_vendor.py') && !has('vendor')) {
      for (const { id } of modelsOf(manifest)) {
        found.errors[id] = `Failed to instantiate generator '${id}': venv not found — extension needs setup.`
      }
    } else if (hasVenv || (await imports(folder, manifest.generator_class))) {
      const isStandIn = manifest.generator_class === STAND_IN_CLASS
      found.models.push(...modelsOf(manifest).map((model) => ({ ...model, folder, isStandIn })))
    }
  }
  return found
}
