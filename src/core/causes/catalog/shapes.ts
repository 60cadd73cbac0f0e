/* Shapes of a failure that more than one cause asks about. */
import type { Clues } from '../clues.js'

/** How Python says that a call does not fit the function. */
export const WRONG_CALL = [
  'got an unexpected keyword argument',
  'got multiple values for (keyword |)argument',
  'missing * required (positional|keyword only) (argument|arguments)',
  'positional (argument|arguments) but * given',
]

const FAILED_IMPORT =
  /(?:can ?not|could not|failed to|unable to) (?:be )?import|import failed|please install|(?:is|are) not installed/i

/** Code that catches a failed import goes on until it needs the name. */
export const followsFailedImport = (clues: Clues) => clues.follows(FAILED_IMPORT)

export const isBuilding = ({ phase }: Clues) => phase === 'building'
