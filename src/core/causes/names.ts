import { linesAround } from './log-lines.js'

/** How far above the evidence a name is looked for: a long traceback. */
const REACH = 120

// A log is anyone's text and a fix is pasted into a shell, so a name is taken from the log only if it is made of harmless characters.
const PATTERNS = {
  // TRELLIS builds its compiled packages in /tmp/extensions, and those are not Modly's extensions.
  extension: [
    /(?<![\w-]|(?<![\w.-])\/tmp\/)(?:builtin-)?extensions[\\/]{1,2}([a-z0-9][\w.-]{0,80})[\\/]/i,
    /(?:extension|skipping|generator|node) '([a-z0-9][\w.-]{0,80})['/]/i,
    /\[([a-z][\w.-]{0,80})\/[\w.-]{1,80}\]/,
  ],
  folder: [
    /["'(]((?:[A-Za-z]:\\|\/(?![\\/]))[\p{L}\d .\\/_-]{0,200}?(?<![\w-]|["'(]\/tmp\/)extensions[\\/][a-z0-9][\w.-]{0,80})[\\/]/u,
  ],
  venv: [/["'(]((?:[A-Za-z]:\\|\/)[\p{L}\d .\\/_-]{0,200}?[\\/]\.?venv)[\\/](?:[Ll]ib|bin|Scripts)[\\/]/u],
  model: [
    /(?:model id|generator|node):? '([a-z0-9][\w./-]{0,160})'/i,
    /\[([a-z][\w.-]{0,80}\/[\w.-]{1,80})\]/,
    /(?<![\w-])models[\\/]{1,2}([a-z0-9][\w.-]{0,80}[\\/][\w-]{1,80})[\\/]/,
  ],
  module: [
    /No module named \\?['"‘]?(\w[\w.]{0,100})/i,
    /No package metadata was found for (\w[\w.-]{0,100})/,
    /while importing (\w{1,100})/,
    /Cannot find (?:module|package) '(@?\w[\w./-]{0,100})'/,
    /\b(lib[\w+.-]{1,80}\.(?:so[\d.]{0,12}|dylib)|\w{1,80}\.dll)\b/,
    /AttributeError: '([a-z]\w{0,100})' has no attribute/i,
    /Could not run '(\w{1,100})::/,
    /(?:from(?: partially initialized module)?|module) '(\w[\w.]{0,100})'/,
  ],
  requirement: [
    /(?:the requirement|distribution found for|Package|build(?:ing)? wheels? for|Failed to build(?! installable| wheel)|Cannot install) '?(\w[\w.[\]+-]{0,80}(?:==[\w.+]{1,40})?)/,
    /\b(\w[\w.+-]{0,200}\.whl) is not a supported/,
    /^\s*Collecting (?!git\+|http)(\w[\w.-]{0,80})/,
  ],
  repo: [
    /huggingface\.co\/(?:api\/models\/)?(?!docs\/|settings\/|datasets\/|models\b)(\w[\w.-]{0,95}\/[\w.-]{0,95}\w)/,
    /(?:model|repo|OSError:) '?(\w[\w.-]{0,95}\/[\w.-]{0,95}\w)'? is /,
  ],
  host: [
    /host='([\w.-]{1,200})'/,
    /(?:resolve(?: host:)?|ENOTFOUND|EAI_AGAIN) '?(\w[\w-]{0,60}\.[\w.-]{1,200})/,
  ],
  port: [/', (\d{2,5})\)/, /(?:\bport |[\d:]:)(\d{4,5})\b(?![.,]\d)/i],
  /** The class or function that a Python error is about. */
  symbol: [
    /'(?:[\w.]{1,100}\.)?(\w{1,100})'(?: object)? has no attribute/,
    /\b(\w{1,100})(?:\.\w{1,100})?\(\)(?: got| missing| takes|: incompatible)/,
    /name '(\w{1,100})' is not defined/,
  ],
  arch: [/\b(sm_\d{2,3}|gfx\d{3,4}[a-z]?)\b/],
} satisfies Record<string, RegExp[]>

export type NameKind = keyof typeof PATTERNS
export type NameLookup = (kind: NameKind) => string | undefined

/** These say what one line is about, so another line's would mislead. */
const OWN_LINE_ONLY = new Set<NameKind>(['module', 'symbol', 'port'])

/** Finds names on a line of a log, or else on the lines around it, the nearest first. */
export function namesAround(lines: readonly string[], index: number): NameLookup {
  return (kind) => {
    const others = OWN_LINE_ONLY.has(kind)
      ? []
      : [...lines.slice(index + 1, index + 4), ...linesAround(lines, index - 1, REACH, 0).reverse()]
    for (const line of [lines[index] ?? '', ...others]) {
      for (const pattern of PATTERNS[kind]) {
        const name = pattern.exec(line)?.[1]
        if (name) return kind === 'model' ? name.replace('\\', '/') : name
      }
    }
    return undefined
  }
}
