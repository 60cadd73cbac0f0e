import type { Clues } from '../clues.js'

/** How surely a sign points at its cause. A `symptom` is what is printed for many causes. */
export type Strength = 'clear' | 'likely' | 'symptom'

export type Wording = string | ((clues: Clues) => string)

/** One way in which a cause shows in a log. See phrases.ts for how phrases are written. */
export interface Sign {
  /** The line holds one of these. */
  says: string[]
  /** And it, or a line close by, holds one of these. */
  near?: string[]
  /** And it holds none of these. */
  unless?: string[]
  /** And the failure has this shape: its phase, who raised it, whose object it names. */
  when?: (clues: Clues) => boolean
  /** `clear` by default. */
  strength?: Strength
  /** In place of the entry's words, where this sign tells more. */
  explanation?: Wording
  fix?: Wording
}

export interface CatalogEntry {
  id: string
  title: string
  /** A line of a log that shows it, for the reference page. */
  example: string
  explanation: Wording
  fix: Wording
  signs: Sign[]
  /** Libraries warn of this and carry on, so a warning is no sign of it. */
  isHarmlessAsWarning?: true
  /** Programs try again after this, so it does not count once they have gone on. */
  isRetried?: true
  /** Where all of its signs merely hide another cause. */
  isSymptomWhen?: (clues: Clues) => boolean
}
