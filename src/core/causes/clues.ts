import type { Call } from '../base/hint.js'
import { canonicalName, type ExtensionFacts, type Facts } from './facts.js'
import { linesAround } from './log-lines.js'
import { type NameKind, type NameLookup, namesAround } from './names.js'
import { type Owner, ownerOfFrames, ownerOfNamed } from './owner.js'
import { findPackage, type KnownPackage, packageMentionedIn } from './packages/lookup.js'
import { type Phase, phaseAt } from './phase.js'
import { type Frame, framesOf } from './traceback.js'

const NEARBY_LINES = 6
const FARTHER_LINES = 300

/** All that is known about one line of a log: what a sign may test, and what a fix is filled in from. */
export class Clues {
  readonly line: string
  readonly facts: Facts
  /** The commands in its fix that a tool can stand in for. */
  readonly calls: Call[] = []
  readonly #lines: readonly string[]
  readonly #index: number
  readonly #lookUp: NameLookup
  readonly #names = new Map<NameKind, string | undefined>()
  #frames: Frame[] | undefined
  #phase: { shown: Phase | undefined } | undefined

  constructor(lines: readonly string[], index: number, facts: Facts, lookUp = namesAround(lines, index)) {
    this.line = lines[index] ?? ''
    this.facts = facts
    this.#lines = lines
    this.#index = index
    this.#lookUp = lookUp
  }

  /** A name as the caller knows it, or else as the log gives it. */
  readonly name: NameLookup = (kind) => {
    if (!this.#names.has(kind)) this.#names.set(kind, this.#knownName(kind) ?? this.#lookUp(kind))
    return this.#names.get(kind)
  }

  #knownName(kind: NameKind): string | undefined {
    if (kind === 'model') return this.facts.modelId
    if (kind === 'repo') return this.facts.repoId
    if (kind === 'extension') return (this.facts.extension ?? this.extension)?.id
    return kind === 'folder' ? this.extension?.folder : undefined
  }

  /** The extension on this machine that the line is about. */
  get extension(): ExtensionFacts | undefined {
    const { extension, namedExtension } = this.facts
    if (extension) return 'folder' in extension ? extension : undefined
    return namedExtension?.id === this.#lookUp('extension') ? namedExtension : undefined
  }

  /** The line and a few on either side. */
  get nearby(): string {
    return linesAround(this.#lines, this.#index, NEARBY_LINES, NEARBY_LINES).join('\n')
  }

  /** Whether a line further up has the pattern. */
  follows(pattern: RegExp): boolean {
    return linesAround(this.#lines, this.#index - 1, FARTHER_LINES, 0).some((line) => pattern.test(line))
  }

  /** Whether a line further down has the pattern. */
  precedes(pattern: RegExp): boolean {
    return linesAround(this.#lines, this.#index, 0, FARTHER_LINES)
      .slice(1)
      .some((line) => pattern.test(line))
  }

  get phase(): Phase | undefined {
    const { shown } = (this.#phase ??= { shown: phaseAt(this.#lines, this.#index) })
    return shown === 'building' ? shown : (this.facts.phase ?? shown)
  }

  /** The error's traceback, the deepest frame first. */
  get frames(): Frame[] {
    return (this.#frames ??= framesOf(this.#lines, this.#index))
  }

  /** The owner of the deepest frame. */
  get raiser(): Owner | undefined {
    return ownerOfFrames(this.frames)
  }

  /** The owner of the module, class or function that the message names. */
  get named(): Owner | undefined {
    return ownerOfNamed(this.line, this.name)
  }

  /** The package of the table that the error is most likely about. */
  get package(): KnownPackage | undefined {
    const requirement = this.name('requirement')?.split(/[=[]/)[0]
    const isInstalling = this.phase === 'building' || this.phase === 'installing'
    if (isInstalling && requirement) return findPackage(requirement)
    return this.named?.known ?? packageMentionedIn(this.line) ?? this.raiser?.known
  }

  /** The version of a distribution in the extension's venv. */
  installedVersion(distribution: string): string | undefined {
    return this.extension?.versions.get(canonicalName(distribution))
  }
}
