import { canonicalName } from './facts.js'
import { linesAround } from './log-lines.js'
import { namesAround } from './names.js'
import { findPackage } from './packages/lookup.js'
import { introductionOf } from './traceback.js'

const WARNING = /warn(?:ing)?\b/i
const ERROR = /\bERROR\b|(?:Error|Exception):/
const CARRIES_ON =
  /fall(?:ing|s)? ?back|\b(?:continuing|proceeding|processing) without|\boptional\b|will not be (?:enabled|available|used)|\bto (?:avoid|prevent)\b.{0,20}\b(?:out.of.memory|OOM)|can (?:safely )?ignore|non-?fatal|Exception ignored|error occurred while trying to fetch/i
const DOES_WITHOUT =
  /\bskipp(?:ing|ed)\b|\bdisabl(?:ing|ed)\b|[,;.)-] (?:using|will use|continuing)\b|\binstead\b/i
const NEXT_LINE_CARRIES_ON =
  /^.{0,60}\b(?:falling back|defaulting to|(?:continuing|proceeding) (?:without|with|anyway))/i

/** What bin/forget-modules raises on purpose. */
const OWN_REMARK = 'This is no fault: modly-cli-mcp'

/** The work came to its end. */
const FINISHED =
  /\b(?:generation|export|inference|setup|installation|texturing|job) (?:is |was |has )?(?:complete|finished|succeeded|successful)|\[setup\] Done|\b(?:mesh|model|glb|output|result)s? (?:saved|exported|written) (?:to|as|at|in)\b|\b(?:saved|exported) (?:the )?(?:mesh|glb|output|result)|"GET \/workspace\/\S+ HTTP\S+ 200/i
/** The program went on, which shows that it can do without whatever it just missed. */
const WENT_ON =
  /100%\||startup complete|running on (?:local URL|http)|subprocess started|\b(?:models?|pipeline) loaded\b|loaded successfully|Download complete/i
const INSTALLED = /Successfully installed/
const SUCCESS = new RegExp([FINISHED, WENT_ON, INSTALLED].map(({ source }) => source).join('|'), 'i')
const NEGATED =
  /\b(?:not|no|never|failed|before|until|if|when|after)\b|\wError\b|\b0 (?:parts|faces|meshes|models)\b/i
/** A server outlives a failed job or a plugin that did not load, so its going on proves nothing of those. */
const REPORTED_AS_FAILED =
  /\[Generation ERROR\]|\[Registry\] ERROR|Exception during processing|Error occurred when executing|IMPORT FAILED|Cannot import .{1,300} module for custom nodes|Failed to load (?:the )?\w+ (?:generator|pipeline|model)/

/** A `workaround` says that the program does without something, which counts only for faults that allow it. */
export type Tone = 'error' | 'warning' | 'workaround' | 'remark'

/** Some programs log all that a child writes to stderr as a warning, so that level says nothing of the line. */
function isOnlyLogLevel(lead: string, statesError: boolean): boolean {
  const rest = lead.replace(/\[[^\]]{0,80}\]|\bWARN(?:ING)?\b(?::[\w.]{1,80}:)?/g, '')
  if (WARNING.test(rest)) return false
  return /\bstderr\]/i.test(lead) || (statesError && !/[a-z]/.test(rest.replace(/[\w.]{0,120}$/, '')))
}

/** How a program meant a line. */
export function toneOf(line: string): Tone {
  if (line.includes(OWN_REMARK)) return 'remark'
  // An error's own message may well mention a warning or a fallback, so only what comes before it counts.
  const errorAt = line.search(ERROR)
  const lead = errorAt === -1 ? line : line.slice(0, errorAt)
  if (CARRIES_ON.test(lead)) return 'remark'
  if (WARNING.test(lead) && !isOnlyLogLevel(lead, errorAt !== -1)) return 'warning'
  return DOES_WITHOUT.test(lead) ? 'workaround' : 'error'
}

/** Tells whether a program got past the error on a line, from what it printed around and after it. */
export class Recovery {
  readonly #lines: readonly string[]
  #unread: number
  #finishedAt = -1
  #wentOnAt = -1
  readonly #installs: { index: number; names: string }[] = []

  constructor(lines: readonly string[]) {
    this.#lines = lines
    this.#unread = lines.length - 1
  }

  /** Most failures are at a log's end, so it is read backwards and only as far as needed. */
  #readBackTo(index: number): void {
    for (; this.#unread > index; this.#unread--) {
      const line = this.#lines[this.#unread] ?? ''
      if (line.length < 5 || !SUCCESS.test(line)) continue
      if (INSTALLED.test(line)) this.#installs.push({ index: this.#unread, names: canonicalName(line) })
      else if (NEGATED.test(line)) continue
      else if (FINISHED.test(line)) this.#finishedAt = Math.max(this.#finishedAt, this.#unread)
      else this.#wentOnAt = Math.max(this.#wentOnAt, this.#unread)
    }
  }

  /** pip goes from package to package, so only the success of the one that failed counts. */
  #wasInstalledLater(index: number, isOptional: boolean): boolean {
    const later = this.#installs.filter((install) => install.index > index)
    if (later.length === 0) return false
    const name = namesAround(this.#lines, index)
    const module = name('module')
    const wanted = name('requirement') ?? (module && (findPackage(module)?.distribution ?? module))
    if (!wanted || (isOptional && !module)) return true
    const start = ` ${canonicalName(wanted.split(/[=[]/)[0] ?? '')}-`
    return later.some(({ names }) => names.includes(start))
  }

  /** `isOptional` is for faults that programs commonly catch, such as a missing module or a dropped connection. */
  gotPast(index: number, isOptional: boolean): boolean {
    this.#readBackTo(index)
    if (this.#wasInstalledLater(index, isOptional)) return true
    const introduction = introductionOf(this.#lines, index)
    const report = [introduction, ...linesAround(this.#lines, index, 0, 2)].join('\n')
    if (this.#finishedAt > index) return !report.includes('[Registry] ERROR')
    if (REPORTED_AS_FAILED.test(report)) return false
    if (NEXT_LINE_CARRIES_ON.test(this.#lines[index + 1]?.slice(0, 200) ?? '')) return true
    return isOptional && (this.#wentOnAt > index || CARRIES_ON.test(introduction))
  }
}
