import { posix } from 'node:path'

import { isObject, type JsonObject, listOf } from '../../base/text/json.js'
import type { Source } from '../../modly/downloads/transfer.js'
import { relativePathFault } from '../../modly/models-folder.js'
import { type ExtensionNode, type Manifest, textOf } from '../manifest.js'

/** Shared groups lie in `<extension>/_shared/<group>` below the models folder. */
export const SHARED_FOLDER = '_shared'

/** Which of a repository's files are meant, and the paths that prove them there. */
export interface FileSet {
  includePrefixes: string[]
  skipPrefixes: string[]
  checks: string[]
}

export interface Variant extends FileSet {
  id: string
}

/** A folder below the models folder that is filled from `model_sources`. */
export interface SourcedFolder {
  target: string
  sources: Source[]
  checks: string[]
}

/** What a model's manifest says of its weights. */
export interface WeightsLayout {
  /** The files of `hf_repo` that every variant needs. Absent where `model_sources` take its place. */
  common: (FileSet & { repoId: string | null }) | undefined
  variants: Variant[]
  /** The param that picks the variant. */
  variantParam: string | null
  defaultVariant: Variant | undefined
  own: SourcedFolder | undefined
  groups: SourcedFolder[]
}

const textsOf = (value: unknown) => listOf(value).flatMap((entry) => textOf(entry) ?? [])
/** A manifest is third-party text, so a path that would leave its folder is left out. */
const safePaths = (paths: string[]) =>
  paths.map((path) => posix.normalize(path).replace(/\/$/, '')).filter((path) => !relativePathFault(path))

export function selects({ includePrefixes, skipPrefixes }: FileSet, path: string): boolean {
  const matches = (prefix: string) => path.startsWith(prefix)
  return (includePrefixes.length === 0 || includePrefixes.some(matches)) && !skipPrefixes.some(matches)
}

function variantsOf(declared: JsonObject, skipPrefixes: string[]): Variant[] {
  return listOf(declared.options)
    .filter(isObject)
    .flatMap((option) => {
      const [id, includePrefixes] = [textOf(option.id), textsOf(option.include_prefixes)]
      if (!id || includePrefixes.length === 0) return []
      const checks = safePaths(textsOf(option.checks))
      // A manifest may skip its variants' files, for the sake of a Modly that knows no variants.
      const hides = (skip: string) => [...includePrefixes, ...checks].some((path) => path.startsWith(skip))
      return { id, includePrefixes, skipPrefixes: skipPrefixes.filter((skip) => !hides(skip)), checks }
    })
}

function sourcedFolder(target: string, declared: unknown): SourcedFolder | undefined {
  const sources = listOf(declared)
    .filter(isObject)
    .map((raw) => ({
      id: textOf(raw.id) ?? '',
      repoId: textOf(raw.repo_id) ?? '',
      destination: textOf(raw.destination) ?? '.',
      raw,
    }))
  if (sources.length === 0 || relativePathFault(target)) return undefined
  const checks = sources.flatMap(({ destination, raw }) =>
    textsOf(raw.checks).map((check) => posix.join(destination, check)),
  )
  return { target, sources, checks: safePaths(checks) }
}

function groupsOf(manifest: Manifest, node: ExtensionNode): SourcedFolder[] {
  const wanted = textsOf(node.raw.weight_groups).map((id) => id.toLowerCase())
  return listOf(manifest.raw.weight_groups)
    .filter(isObject)
    .flatMap((group) => {
      const id = textOf(group.id)
      if (!id || !wanted.includes(id.toLowerCase())) return []
      return sourcedFolder(`${manifest.id}/${SHARED_FOLDER}/${id}`, group.model_sources) ?? []
    })
}

export function layoutOf(manifest: Manifest, node: ExtensionNode): WeightsLayout {
  const { raw } = node
  const skipPrefixes = textsOf(raw.hf_skip_prefixes)
  const declared = isObject(raw.weight_variants) ? raw.weight_variants : {}
  const variants = variantsOf(declared, skipPrefixes)
  const own = sourcedFolder(node.fullId, raw.model_sources)
  const repoId = textOf(raw.hf_repo)
  const checks = safePaths(textsOf([raw.download_check]))
  const common = {
    repoId,
    includePrefixes: textsOf(raw.hf_include_prefixes),
    skipPrefixes: [...skipPrefixes, ...variants.flatMap(({ includePrefixes }) => includePrefixes)],
    checks,
  }
  return {
    common: !own && (repoId || checks.length > 0) ? common : undefined,
    variants,
    variantParam: textOf(declared.param),
    defaultVariant: variants.find(({ id }) => id === textOf(declared.default)) ?? variants[0],
    own,
    groups: groupsOf(manifest, node),
  }
}

/** A node may name `hf_repo` beside its sources, for a Modly that cannot download those. */
export function fallbackLayoutOf(manifest: Manifest, node: ExtensionNode): WeightsLayout | undefined {
  const { model_sources: sources, weight_groups: groups, ...older } = node.raw
  return textOf(older.hf_repo) && (sources ?? groups)
    ? layoutOf(manifest, { ...node, raw: older })
    : undefined
}

export function sourcedFolders({ own, groups }: WeightsLayout): SourcedFolder[] {
  return own ? [own, ...groups] : groups
}

export function hasDownloads(layout: WeightsLayout): boolean {
  return Boolean(layout.common?.repoId) || sourcedFolders(layout).length > 0
}

/** The layout of a model whose manifest is out of reach, from what Modly's list tells. */
export function listedLayout(repoId: string | null): WeightsLayout {
  return {
    common: repoId ? { repoId, includePrefixes: [], skipPrefixes: [], checks: [] } : undefined,
    variants: [],
    variantParam: null,
    defaultVariant: undefined,
    own: undefined,
    groups: [],
  }
}
