import { isObject, listOf } from '../../base/text/json.js'
import { textOf } from '../../extensions/manifest.js'
import { breaksModelList } from '../../extensions/model-list.js'
import { type Extension, isProcess, nodesOf, type Part, partsOf, topOf } from '../extension.js'
import { type Finding, found, shown } from '../findings.js'

const HF_REPOSITORY = /^[\w.-]+(\/[\w.-]+)?$/

const hasVenv = (extension: Extension) => !isProcess(extension) && extension.names.includes('setup.py')

/** The keys at the top of the manifest that a generator in a venv gets, where its node has none. */
export function inheritedKeys(extension: Extension): string[] {
  return hasVenv(extension) ? ['hf_repo', 'hf_skip_prefixes', 'download_check'] : []
}

function* checkRepository(extension: Extension, { value: node, path }: Part): Iterable<Finding> {
  const { hf_repo: repo, download_check: check } = node
  if (check !== undefined && typeof check !== 'string') {
    const place = [...path, 'download_check']
    // Without a venv, Modly asks the generator, which may have a test of its own.
    const isUsed = hasVenv(extension) || extension.generator?.text.includes('def is_downloaded') === false
    yield isUsed && breaksModelList(check)
      ? found('weights-check-not-text', place, { id: shown(node.id), value: shown(check) })
      : found('value-type', place, { key: '"download_check"', expected: 'a string', value: shown(check) })
  }
  if (!repo || typeof repo !== 'string') return
  if (!HF_REPOSITORY.test(repo))
    yield found('weights-repo-invalid', [...path, 'hf_repo'], { repo: shown(repo) })
  if (!check && !node.model_sources) yield found('weights-check-missing', [...path, 'hf_repo'], {})
}

function variantsFault(top: Part, part: Part): string | undefined {
  const { value: node } = part
  if (!isObject(node.weight_variants)) return undefined
  const { param, default: usual, options } = node.weight_variants
  const params = partsOf('params_schema' in node ? part : top, 'params_schema')
  if (!node.hf_repo) return 'it has variants and no "hf_repo"'
  if ('model_sources' in node || 'weight_groups' in node) return 'it has variants beside sources or groups'
  if (!params.some(({ value }) => value.id === param))
    return `its variants are picked by ${shown(param)}, which is no param`
  const isOffered =
    usual === undefined || listOf(options).some((option) => isObject(option) && option.id === usual)
  return isOffered ? undefined : `its default variant ${shown(usual)} is not among the options`
}

function groupsFault(top: Part, { value: node }: Part): string | undefined {
  const declared = partsOf(top, 'weight_groups').map(({ value }) => textOf(value.id)?.toLowerCase())
  const unknown = listOf(node.weight_groups).find(
    (id) => typeof id === 'string' && !declared.includes(id.toLowerCase()),
  )
  return unknown === undefined
    ? undefined
    : `it needs the group ${shown(unknown)}, which the manifest does not declare`
}

export function* checkWeights(extension: Extension): Iterable<Finding> {
  const top = topOf(extension)
  for (const key of inheritedKeys(extension).filter((name) => name in top.value))
    yield found('weights-inherited', [key], { key: shown(key) })
  for (const node of nodesOf(extension)) {
    yield* checkRepository(extension, node)
    const problem = variantsFault(top, node) ?? groupsFault(top, node)
    if (problem) yield found('weights-plan-invalid', node.path, { id: shown(node.value.id), problem })
  }
}
