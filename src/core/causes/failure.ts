import { printable, truncate } from '../base/text/format.js'
import { maskText } from '../base/text/secrets.js'
import { namesAround } from './names.js'
import { deepestOwnFrame, type Owner, ownerOfFrames, ownerOfNamed } from './owner.js'
import { type Phase, phaseAt } from './phase.js'
import { type Recovery, toneOf } from './recovery.js'
import { chainBehind, type Exception, exceptionAt, framesOf, isQuotedSource } from './traceback.js'

/** The last error of a log that the program did not get past. It is a reading of the log, and no judgement. */
export interface Failure extends Exception {
  /** The exceptions that led to it, the first of them first. */
  chain: Exception[]
  phase: Phase | null
  /** Who owns the object that the message names, or else the deepest frame. */
  owner: Owner['kind'] | null
  /** The import name, where the owner is a library or a compiled module. */
  library: string | null
  /** The deepest file of the traceback. */
  file: string | null
  /** The file and line in an extension's own code that led to it. */
  place: string | null
}

const LONGEST_MESSAGE = 400
/** Errors that were got past are looked behind only this often, which bounds the work for any log. */
const LOOKS = 40
const MAY_BE_ERROR = /Error|Exception|Expired|SystemExit|StopIteration|ERROR|error:/
const UNTYPED_ERROR = /(?:^\s*(?:ERROR|error|fatal error):|\bERROR\]|\] ERROR:?) +(\S.*)/

function errorAt(lines: readonly string[], index: number): Exception | undefined {
  const exception = exceptionAt(lines, index)
  if (exception || isQuotedSource(lines, index)) return exception
  const message = UNTYPED_ERROR.exec(lines[index] ?? '')?.[1]
  return message === undefined ? undefined : { type: null, message }
}

/** The line of the last error that the program did not get past. */
export function findLastError(lines: readonly string[], recovery: Recovery): number | undefined {
  let looks = 0
  for (let index = lines.length - 1; index >= 0 && looks < LOOKS; index--) {
    if (!MAY_BE_ERROR.test(lines[index] ?? '') || !errorAt(lines, index)) continue
    looks++
    if (toneOf(lines[index] ?? '') === 'error' && !recovery.gotPast(index, true)) return index
  }
  return undefined
}

const shown = (text: string) => truncate(maskText(printable(text)).trim(), LONGEST_MESSAGE)
const shownException = ({ type, message }: Exception): Exception => ({ type, message: shown(message) })

export function describeFailure(lines: readonly string[], index: number): Failure | undefined {
  const error = errorAt(lines, index)
  if (!error) return undefined
  const frames = framesOf(lines, index)
  const own = deepestOwnFrame(frames)
  const owner = ownerOfNamed(lines[index] ?? '', namesAround(lines, index)) ?? ownerOfFrames(frames)
  return {
    ...shownException(error),
    chain: chainBehind(lines, index).map(shownException),
    phase: phaseAt(lines, index) ?? null,
    owner: owner?.kind ?? null,
    library: owner?.module ?? null,
    file: frames[0] ? shown(frames[0].file) : null,
    place: own ? `${shown(own.file)}, line ${own.line}` : null,
  }
}
