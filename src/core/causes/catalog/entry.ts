import type { NameLookup } from '../names.js'

/** How surely a sign points at its cause. A `symptom` is what Modly prints for many causes. */
export type Strength = 'clear' | 'likely' | 'symptom'

/** What a sign's further test may look at. */
export interface Surroundings {
  line: string
  /** The line and a few on either side. */
  nearby: string
  /** The file that raised the error, where a traceback shows it. */
  raisedIn: string | undefined
  name: NameLookup
}

/** One way in which a cause shows in a log. See phrases.ts for how phrases are written. */
export interface Sign {
  /** The line holds one of these. */
  says: string[]
  /** And it, or a line close by, holds one of these. */
  near?: string[]
  /** And it holds none of these. */
  unless?: string[]
  when?: (surroundings: Surroundings) => boolean
  /** `clear` by default. */
  strength?: Strength
}

export interface CatalogEntry {
  id: string
  title: string
  /** A line of a log that shows it, for the troubleshooting page. */
  example: string
  explanation: string | ((name: NameLookup) => string)
  fix: string | ((name: NameLookup) => string)
  signs: Sign[]
  /** Libraries warn of this and carry on, so a warning is no sign of it. */
  isHarmlessAsWarning?: true
}
