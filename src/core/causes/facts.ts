import type { Phase } from './phase.js'
import type { Shell } from './shell.js'

/** An extension as it is on this machine. */
export interface ExtensionFacts {
  id: string
  folder: string
  /** Its venv's Python. Absent if it has no venv. */
  python?: string | undefined
  /** The user's own folder that it comes from, if it was not installed from a repository. */
  source?: { folder: string; isCopied: boolean } | undefined
  hasSetupScript: boolean
  /** The distributions that its requirements.txt names, spelled as `canonicalName` does. */
  requirements: readonly string[]
  /** The folders in it that have a setup.py of their own, by their names. */
  sourceFolders: ReadonlyMap<string, string>
  /** What is installed in its venv, by the same spelling. */
  versions: ReadonlyMap<string, string>
}

/** What a caller knows beyond the log. A fix is filled in from this first, and from the log second. */
export interface Facts {
  /** The extension that ran. Only its id is known where Modly is on another machine. */
  extension?: ExtensionFacts | { id: string } | undefined
  /** The extension that the log's last failure names. It says nothing of failures that name another. */
  namedExtension?: ExtensionFacts | undefined
  modelId?: string | undefined
  repoId?: string | undefined
  /** What was going on. A log that shows a build still counts as one. */
  phase?: Phase | undefined
  shell?: Shell | undefined
}

/** pip takes `Flash_Attn` and `flash-attn` for one name. */
export function canonicalName(distribution: string): string {
  return distribution.toLowerCase().replace(/[-_.]+/g, '-')
}
